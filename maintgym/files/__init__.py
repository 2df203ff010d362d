"""Problem files, plan files and the one table reader."""
