"""The local web page. It holds no engineering: it edits files, and shows their answers."""
