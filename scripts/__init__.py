"""The scripts of the project. See README.md."""
