"""From a run to figures, sentences and charts, and from those to PDF, HTML and CSV."""
