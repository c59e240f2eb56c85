"""Reading a waiting list, its sessions and its beds."""
