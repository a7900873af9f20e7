"""The terminal screens: bed, ward, review and aim. Only `terminal` imports Textual."""
