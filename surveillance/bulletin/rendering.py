"""A document as HTML, PDF and CSV."""

from html import escape


def html_of(document, settings, root):
    return f"<h1>{escape(document.title)}</h1><p>{escape(' '.join(document.answer.sentences))}</p>"


def csv_of(document):
    return "".join(["key,printed\n", *(f"{one.key},{one.printed}\n" for one in document.figures)]).encode()


def pdf_of(html, created_at):
    from weasyprint import HTML

    return HTML(string=html).write_pdf()
