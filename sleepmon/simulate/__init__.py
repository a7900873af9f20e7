"""A simulated sleeper, as each sensor would see one."""
