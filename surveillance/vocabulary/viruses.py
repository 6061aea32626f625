"""Viruses, and which are part of which. A count of a whole always includes its parts."""

VIRUS_NAMES = {
    "influenza": "influenza",
    "a": "A",
    "a_h1": "A(H1N1)",
    "a_h1pdm09": "A(H1N1)pdm09",
    "a_h3": "A(H3N2)",
    "a_unsubtyped": "A, not subtyped",
    "b": "B",
    "b_victoria": "B/Victoria",
    "b_yamagata": "B/Yamagata",
    "rsv": "RSV",
    "sars_cov_2": "SARS-CoV-2",
}
A_SUBTYPES = ("a_h1", "a_h1pdm09", "a_h3")
VIRUS_PARTS = {
    "a": (*A_SUBTYPES, "a_unsubtyped"),
    "b": ("b_victoria", "b_yamagata"),
    "influenza": ("a", "b"),
}
INFLUENZA_VIRUSES = ("influenza", "a", "b", *VIRUS_PARTS["a"], *VIRUS_PARTS["b"])
