"""Arrays in, arrays out: one model a file, and each published method a preset of one."""
