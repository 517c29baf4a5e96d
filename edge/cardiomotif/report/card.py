"""A model's card in words, for the terminal and for pages."""

from cardiomotif.screening.bundle import Bundle


def describe_card(bundle: Bundle) -> list[tuple[str, str]]:
    """The model card, as headings and their text."""
    manifest, card, features = bundle.manifest, bundle.manifest["card"], bundle.features()
    blocks = ", ".join(block["kind"] for block in manifest["blocks"])
    rows = [
        ("Model", manifest["name"]),
        ("Recipe", f"{manifest['recipe']['name']}. {card['description']}".strip()),
        ("Input", bundle.subject().noun),
        ("Features", f"{len(features.typical)}, with {len(list(features.motifs()))} motifs; blocks: {blocks}"),
        ("Clinical data", ", ".join(column.name for column in features.clinical) or "none"),
        ("Trained on", f"{card['recordings']} recordings of {card['patients']} patients"),
        ("Several recordings", f"combined by the rule '{manifest['patient_rule']}'"),
    ]
    for decision in bundle.decisions():
        entry = card["findings"][decision.name]
        counts = ", ".join(f"{label} ({count})" for label, count in entry["counts"].items())
        threshold = "" if decision.threshold is None else f"; threshold {decision.threshold:.3f}"
        figures = ", ".join(f"{name} {value:.3f}" for name, value in entry["figures"].items())
        rows.append((f"Finding {decision.name}", f"{counts}; {entry['classifier']}{threshold}; {figures}"))
    if packages := bundle.packages():
        rows.append(("Needs", ", ".join(packages)))
    rows.append(("Figures", card["method"]))
    rows += [("Data credit", credit) for credit in card["credits"]]
    rows.append(("Size", f"{bundle.path.stat().st_size / 1000:.0f} KB, format {manifest['format_version']}"))
    return rows
