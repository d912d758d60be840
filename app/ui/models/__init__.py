"""What the pages show and do, without Kivy."""
