"""Reading the files of microscopes and scanners, and exporting results for other programs."""
