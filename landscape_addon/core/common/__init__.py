"""What every part of the core needs: errors, hashes, and safe reading and writing of files."""
