"""Figures, the HTML report, the PDF brief, email and exports."""
