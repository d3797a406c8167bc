"""Text, LaTeX, Markdown, JSON, CSV and plots. Nothing here knows a solver."""
