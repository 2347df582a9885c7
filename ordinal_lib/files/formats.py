"""Recognising a file's format from its contents, and naming those that are not read."""

import contextlib
import io
import json
import re
import zipfile
import zlib

NOT_READ = "not text, Excel, SPSS, Stata or SAS data"
_READ = {
    rb"\$FL[23]": "SPSS",
    rb"<stata_dta>": "Stata",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
}
_SUFFIXES = {
    ".sav": "SPSS",
    ".zsav": "SPSS",
    ".por": "SPSS portable",
    ".dta": "Stata",
    ".xpt": "SAS transport",
    ".sas7bdat": "SAS",
}
_EXPORT = "Export the data as CSV UTF-8 from the program that made it"
_UNPACK = "Unpack it, and read the file inside"
_R = ("an R data file (.rda, .RData or .rds)", "Load it in R, and save the data with write.csv")
_OTHERS = {
    rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d{6}\n": _R,
    rb"\x00{12}\xc2\xea\x81\x63": ("a SAS catalogue of labels", "Read the .sas7bdat beside it"),
    rb"\*\*COMPRESSED\*\*|LIB CONTROL": ("a SAS CPORT file", "Unpack it with SAS's PROC CIMPORT"),
    rb"PAR1[\x00-\x1f]": ("a Parquet file", "Use pandas.read_parquet"),
    rb"ARROW1\x00|FEA1[\x00-\x1f]": ("a Feather or Arrow file", "Use pandas.read_feather"),
    rb"\x80[\x02-\x05]": ("a Python pickle", "If you trust its source, use pandas.read_pickle"),
    rb"\x89HDF": ("an HDF5 file", "Use pandas.read_hdf"),
    rb"\x93NUMPY": ("a NumPy array", "Use numpy.load"),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", "Use scipy.io.loadmat"),
    rb"SQLite format 3": ("an SQLite database", "Use pandas.read_sql"),
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\{\\rtf": ("an RTF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture (PNG, JPEG or GIF)", _EXPORT),
    rb"(?i)\s*<(!doctype html|html|table|head|meta)[\s>]": (
        "an HTML web page",
        "Open it in a spreadsheet and save it as CSV UTF-8, or use pandas.read_html",
    ),
    rb"\s*<\?xml": ("an XML file", "Save it as CSV UTF-8, or use pandas.read_xml"),
    rb"\x1f\x8b": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or Zstandard archive", _UNPACK),
    rb"(?s).{257}ustar[\x00 ]": ("a tar archive", _UNPACK),
}
# Many programs save a zip archive, which is known by a member.
_ZIPPED = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers document",
    "xdata.json": "a jamovi or JASP file",
    "internal.sqlite": "a JASP file",
    "outputViewer0000000000.xml": "an SPSS output file (.spv)",
}
_LARGEST_MEMBER = 2**30  # bytes


def unzipped(raw: bytes, suffix: str) -> tuple[bytes, str]:
    """The one file in a zip archive, as Qualtrics and Google Forms deliver it, and its suffix."""
    if not raw.startswith(b"PK\x03\x04"):
        return raw, suffix
    # What cannot be unpacked is reported as a damaged workbook.
    with contextlib.suppress(zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        archive = zipfile.ZipFile(io.BytesIO(raw))
        names = [name for name in archive.namelist() if not re.search(r"^__MACOSX|/$", name)]
        for member in _ZIPPED.keys() & names:
            raise _refusal(_ZIPPED[member], _EXPORT)
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return raw, suffix
        if len(names) != 1 or archive.getinfo(names[0]).file_size > _LARGEST_MEMBER:
            raise _refusal(f"a zip archive of {names[:5]}", "Unpack it, and read one of its files")
        return archive.read(names[0]), "." + names[0].rpartition(".")[2].lower()
    return raw, suffix


def format_of(raw: bytes, suffix: str) -> str:
    """One of "text", "workbook" and the names of the statistical packages' formats."""
    start = raw[:4096].removeprefix(b"\xef\xbb\xbf")
    for pattern, kind in _READ.items():
        if re.match(pattern, start):
            return kind
    if b"SPSS PORT FILE" in start[:200] or b"SPSSPORT" in re.sub(rb"[\r\n]", b"", start)[200:600]:
        return "SPSS portable"
    if start.startswith(b"\x1f\x8b"):  # R compresses its files
        with contextlib.suppress(zlib.error):
            inner = zlib.decompressobj(wbits=31).decompress(start, 16)
            start = inner if re.match(rb"RD[XAB]\d\n|X\n\x00", inner) else start
    for pattern, (what, cure) in _OTHERS.items():
        if re.match(pattern, start):
            raise _refusal(*(_R if suffix in (".rda", ".rdata", ".rds") else (what, cure)))
    if _is_json(raw, start):
        raise _refusal("a JSON file", "Export the data as CSV UTF-8, or use pandas.read_json")
    is_old_stata = re.match(rb"[\x6e-\x73][\x01\x02]\x01\x00", start)
    return "Stata" if is_old_stata else _SUFFIXES.get(suffix, "text")


def _is_json(raw: bytes, start: bytes) -> bool:
    if not start.lstrip().startswith((b"{", b"[")):
        return False
    for text in (raw, raw.partition(b"\n")[0]):  # one document, or one on each line
        with contextlib.suppress(ValueError, RecursionError):
            json.loads(text)
            return True
    return False


def _refusal(what: str, cure: str) -> ValueError:
    return ValueError(f"The file is {what}, {NOT_READ}. {cure}.")
