# Tests through the real loader with the installed layer. One line for each program.
