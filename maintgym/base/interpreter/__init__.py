"""Running a kernel as plain Python, for work that is too small to be worth compiling."""
