"""Recognising a coefficient file's form, and handing it to that form's reader."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from remezcli.errors import bad_file
from remezcli.formats.audio import is_audio
from remezcli.formats.read import binary, exports, not_taps, record, stated, table, words
from remezcli.formats.read.found import TOO_MANY, Found, SourceText, blanked, spaces
from remezcli.formats.read.languages import c, matlab, python, rust, verilog, vhdl
from remezcli.model.methods import MOST_TAPS
from remezcli.text.cells import plain_typography
from remezcli.text.files import decode

RAW = "raw"  # the name of the one form that says nothing of its numbers
TABLE = "plain numbers"
_MEMORY = "memory image"
_RADIXES = {"binary": 2, "decimal": 10, "hex": 16}
_FENCE = re.compile(r"^[ \t]*(?:```+|~~~+)[ \t]*([\w+]*)[ \t]*$", re.M)
_FENCE_TAGS = {"rust": "rs", "python": "py", "matlab": "m", "octave": "m", "verilog": "v", "systemverilog": "sv"}
_REMARKS = re.compile(r"/\*.*?(?:\*/|\Z)|(?://|#|%|--[ \t])[^\n]*", re.S)
_DISPLAY = r"^ *Columns \d+ through|\A\s*\w+ =\n\n +[-\d]"
_HEAD = 200_000  # characters: a file shows its form before this
_MOST_LINES = MOST_TAPS + 100_000  # with titles and comments
_MOST_WORDS = 4 * _MOST_LINES  # a tap has four in `0 => to_signed(5, 16)`
_LONG_LIST = re.compile(rf"[\[{{(][^\[\]{{}}()]{{{2 * MOST_TAPS},}}")
_LONG_WORD = re.compile(r"(?<![\w.])([\w.]{40})[\w.]{1100,}")  # a float64 written in full has under 1,100 digits
_OTHER_BINARIES = {
    b"PK\x03\x04": "a zip archive (.npz or .xlsx). Save the one array as .npy or as text",
    **dict.fromkeys((b"MATLAB 5", b"MATLAB 7"), "a MATLAB .mat file. Save the taps as text, with writematrix"),
    b"\x80\x04\x95": "a pickle, which is never loaded. Save the taps as .npy or as text",
}


class Form(NamedTuple):
    """A kind of coefficient file: how it is recognised, and its reader."""

    name: str  # for "read 63 taps from FILE (name)"
    read: Callable[[SourceText], list[Found]]
    recognises: Callable[[SourceText], object]


def _with(pattern: str) -> Callable[[SourceText], object]:
    """Make a test for a pattern anywhere in the text, comments included."""
    return lambda source: re.search(pattern, source.text[:_HEAD], re.I | re.M)


def _in_code(pattern: str) -> Callable[[SourceText], object]:
    """Make a test for a pattern outside the comments of any language."""
    return lambda source: re.search(pattern, blanked(source.text[:_HEAD], _REMARKS), re.M)


def _named(*extensions: str) -> Callable[[SourceText], object]:
    return lambda source: source.extension in extensions


def _is_c_file(source: SourceText) -> bool:
    """Tell by the extension, unless the file is only a column of numbers to be included."""
    is_named = source.extension in ("c", "h", "cc", "cpp", "cxx", "hh", "hpp", "hxx", "inc", "inl", "ino", "java", "cs")
    return is_named and bool(_in_code(r"[{(=]|\d[fF]?\s*,\s*$")(source) or source.has(r"^[ \t]*#[ \t]*(?:if|define)"))


def _is_matlab(source: SourceText) -> bool:
    """Tell a named list from Python's, by MATLAB's comments, continuations, semicolons or spaces between entries."""
    signs = r"^[ \t]*%|\.\.\.[ \t]*$|\[(?=[^\[\],]*\])[^\[\],]*[\d.][ \t;\n]+[-+]?[\d.]|\]\.?'"
    return bool(_in_code(r"\w[ \t]*=[^\[\n=]*\[")(source) and _with(signs)(source) and not _with(r"\barray\(")(source))


# The first that recognises a file reads it: marks that only one program writes, then extensions, then syntax.
FORMS = (
    Form("JSON", record.read, lambda source: source.extension == "json" or re.match(r'\s*\{\s*"', source.text)),
    Form("Rust", rust.read, _named("rs")),
    Form("VHDL", vhdl.read, _named("vhd", "vhdl")),
    Form("Verilog", verilog.read, _named("v", "sv", "vh", "svh")),
    Form("C", c.read, _is_c_file),
    Form("Python", python.read, lambda source: source.extension in ("py", "js") and "=" in source.text),
    Form("MATLAB", matlab.read, lambda source: source.extension == "m" and "[" in source.text),
    Form(".coe", words.read_coe, _with(r"^[^;\n]*(?:;[ \t]*)?\b(?:coefdata|memory_initialization_vector)\s*=")),
    Form("GNU Radio's design", exports.read_gnu_radio, _with(r"^\"?restype\"?[,;\t]")),
    Form("REW's export", exports.read_rew, _with(r"^\*[ \t]*Data start|//[ \t]*(?:Peak index|Response length)")),
    Form("AD9361 .ftr", exports.read_ftr, _with(r"^[RT]X +\d +GAIN +-?\d")),
    Form("SEED response", exports.read_seed, _with(r"^B0\d\dF\d\d")),
    Form("MATLAB's export", exports.read_fcf, _with(r"\A(?=[\s\S]*^%)[\s\S]*^(?:Numerator|SOS Matrix):[ \t]*$")),
    Form("VHDL", vhdl.read, _in_code(r"(?i)^[ \t]*(?:package\s+\w+\s+is\b|constant\s+\w+\s*:[^;:]*:=)")),
    Form("Verilog", verilog.read, _in_code(r"\d'[sS]?[hdb][\da-fA-F]|^[ \t]*(?:assign|localparam)\s.*=")),
    Form("Rust", rust.read, _in_code(r"\b(?:const|static|let)\s+\w+\s*:\s*&?\s*\[|\bvec!\s*\[")),
    Form("numbered lines", exports.read_numbered_lines, exports.is_numbered_lines),
    Form("C", c.read, _in_code(r"\{\s*[-+.\d({]|[=\]]\s*\{|^[ \t]*\((?:short|float|double|\w+_t)\)")),
    Form("MATLAB's display", matlab.read_display, _in_code(_DISPLAY)),
    Form("MATLAB", matlab.read, _is_matlab),
    Form("Python", python.read, _in_code(r"(?:=[^\[\n=]*|^[ \t]*(?:[\w.]+\()?)\[\s*(?:[-+.\d(\[]|np\.)")),
    Form("Python", python.read, _in_code(r"(?:=|\A)\s*\(\s*[-+.\d][^()]*,")),
    Form(_MEMORY, words.read_memory, words.is_memory_image),
    Form(TABLE, table.read, lambda source: True),
)


def find_arrays(data: bytes, file: str, stated_form: str | None = None) -> tuple[str, list[Found]]:
    """Name the file's form, and find every array in it. `stated_form` is the value of `--format`."""
    if data.startswith(binary.NPY_MARK):
        return ".npy", binary.read_npy(data, file)
    if is_audio(data):
        return binary.read_impulse_response(data, file)
    if stated_form == "f32" or file.lower().endswith(".f32"):
        return RAW, binary.read_float32(data, file)
    source = replace(_unfenced(_decoded(data, file)), radix=_RADIXES.get(stated_form or ""))
    if _with(r"^:[\da-f]{10,}$|^[ \t]*content\s+begin\b")(source):
        raise source.error("Intel HEX and MIF files are not read. Write the words one a line, as for $readmemh")
    form = next(form for form in FORMS if form.recognises(source))
    if source.radix and form.name not in (TABLE, _MEMORY):
        raise source.error(f"--format {stated_form} is for bare numbers, and this is read as {form.name}. Leave it out")
    arrays = list(stated.as_commented(source, form.read(source), form.name))
    return form.name, arrays if source.is_ours else not_taps.marked(source, arrays)


def _decoded(data: bytes, file: str) -> SourceText:
    for mark, what in _OTHER_BINARIES.items():
        if data.startswith(mark):
            raise bad_file(file, f"this is {what}")
    text = decode(data, file, "coefficient file", "Save it as text, or add --format f32 if it is raw float32")
    if text.count("\n") > _MOST_LINES or text.count(",") > 3 * _MOST_LINES:
        raise bad_file(file, TOO_MANY)
    source = SourceText(file, text)
    source.limit(text, _MOST_WORDS)
    for each in _LONG_LIST.finditer(text):  # our complex headers have both parts in one list
        source.limit(re.sub(_REMARKS, "", each[0]), MOST_TAPS * (1 + (source.is_ours and "_COMPLEX 1" in text)))
    # No reader then meets a word that its patterns could go back and forth in, and what is left is no number.
    return SourceText(file, _LONG_WORD.sub(r"\1~", plain_typography(text)))


def _unfenced(source: SourceText) -> SourceText:
    """Keep only what is inside Markdown's fences, if there are any, with every line where it was."""
    parts = _FENCE.split(source.text)  # prose, tag, code, tag, prose and so on
    if len(parts) == 1:
        return source
    if len(parts) == 3:  # a paste that took one fence along
        return replace(source, text=parts[0] + parts[2])
    text = "".join(part if index % 2 else spaces(part) for index, part in enumerate(parts[::2]))
    tags = {tag.lower() for tag in parts[1::2]} - {"", "text", "txt"}
    language = tags.pop() if len(tags) == 1 else ""
    return SourceText(source.file, text, _FENCE_TAGS.get(language, language))
