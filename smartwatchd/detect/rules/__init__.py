"""What a drive's evidence means, one file each."""
