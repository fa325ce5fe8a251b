"""Images and volumes in any format, and the masks that they give."""
