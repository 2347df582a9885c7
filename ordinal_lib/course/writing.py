"""Writing files without ever replacing someone's work."""

from pathlib import Path


def write_new(texts: dict[Path, str], folder: Path) -> str:
    """Write the files that do not exist yet, and say what was done."""
    kept = []
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with path.open("x", encoding="utf-8", newline="\n") as file:
                file.write(text)
        except FileExistsError:
            kept.append(path.relative_to(folder).as_posix())
    report = f"Wrote {len(texts) - len(kept)} of {len(texts)} notebooks to {folder}."
    return f"{report} Already there, and left as they were: {', '.join(kept)}." if kept else report
