"""USB serial adapters, as the kernel and udev show them under /dev and /sys, in a folder of the test's own."""


class UsbTree:
    def __init__(self, root):
        self.root, self.dev = root, root / "dev"
        for folder in ("dev/serial/by-id", "dev/serial/by-path", "sys/class/tty"):
            (root / folder).mkdir(parents=True, exist_ok=True)

    def plug(self, name, socket, model, serial=""):
        """It takes over the `by-id` link of a twin."""
        (self.dev / name).touch()
        usb = self.root / f"sys/devices/1-{socket}"
        (usb / "tty" / name).mkdir(parents=True, exist_ok=True)
        for file, text in (("idVendor", "1a86"), ("idProduct", model), ("serial", serial)):
            (usb / file).write_text(text + "\n")
        links = {
            self.dev / f"serial/by-id/usb-{model}{serial}": self.dev / name,
            self.dev / f"serial/by-path/usb-0:{socket}": self.dev / name,
            self.root / "sys/class/tty" / name: usb / "tty" / name,
        }
        for link, target in links.items():
            link.unlink(missing_ok=True)
            link.symlink_to(target)

    def unplug_all(self):
        for path in (*self.dev.glob("serial/*/*"), *self.dev.glob("tty*")):
            path.unlink()
