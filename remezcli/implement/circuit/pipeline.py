"""The body of one stage's module, as it is built: its sequencer, and the registers that follow a step to its sum.

A step is *issued* at level 0, and its results are in the registers of level n after n clocks. The whole pipeline moves
while `advance` is high. A step that waits for its input issues nothing, so earlier steps still drain.

Whatever adds hardware to it counts that too, so the cost and the latency that are reported are those of the text.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from remezcli.implement.circuit.schedule import Cadence
from remezcli.implement.circuit.text import Word, clocked, comment, joined, registers, table, unsigned
from remezcli.implement.datapath import RunningStage, accumulator_bits

_MOST_COMPARISONS = 4  # with the step's number, to make a flag. Past this a table is smaller.
_UNIT_BITS = 2  # of +1, −1, and the 0 that comes before the first input


@dataclass
class Cost:
    """The hardware that a circuit, or a part of one, takes."""

    multipliers: int = 0
    adders: int = 0  # of samples and sums; those of counters and addresses are left out
    ram_bits: int = 0  # of samples, or of the sums that stand in for them
    register_bits: int = 0  # of the same, and of the buffers; the pipeline's are left out
    table_bits: int = 0  # of taps and of the schedule


class Pipeline:
    """Collects a stage's registers, a level at a time, and then writes them with their sequencer."""

    def __init__(self, running: RunningStage, cadence: Cadence, is_one_bit: bool) -> None:
        assert running.widths
        self.running, self.widths, self.cadence, self.is_one_bit = running, running.widths, cadence, is_one_bit
        self.input_bits = 1 if is_one_bit else self.widths.input.bits  # of its port
        self.sample = Word("sample", _UNIT_BITS if is_one_bit else self.input_bits)
        # One-bit input is summed as ±1, and scaled afterwards.
        self.sum_bits = accumulator_bits(running.stage, _UNIT_BITS, 0) if is_one_bit else self.widths.accumulator_bits
        self.step_bits = (cadence.steps - 1).bit_length()
        self.level = 0  # of the registers that were last added
        self.form, self.cost = "", Cost()  # its structure in words, and what that takes
        self.carried: list[Word] = []  # samples for other paths, which each level hands on
        self.columns: dict[str, list[tuple[int, ...]]] = {"flag": [], "offset": []}  # of the table that a step looks up
        self._takes, self._emits = map(self.flag, cadence)
        self._sections: list[str] = []
        self._deepest: dict[str, int] = {}

    @property
    def output_bits(self) -> int:
        """The width of its output port, which has the `carried` samples above each output."""
        return self.widths.output.bits + len(self.carried) * self.input_bits

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first output, where nothing stalls."""
        return self.cadence.emits.index(True) - self.cadence.first_step + self.level + 1

    def add(self, about: str, declarations: Sequence[str], moves: Sequence[str], resets: Sequence[str] = ()) -> None:
        """Add registers, with what they take when the pipeline moves, and what those that keep state are reset to."""
        self.add_lines(about, [*declarations, *clocked(moves, resets, "advance")])

    def add_level(
        self, about: str, declarations: Sequence[str], moves: Sequence[str], resets: Sequence[str] = ()
    ) -> None:
        """Add the registers of the next clock, as `add` does."""
        self.level += 1
        later = [Word(f"recalled{number}_at{self.level}", word.bits) for number, word in enumerate(self.carried)]
        declarations = [*declarations, *registers(later)]
        moves = [*moves, *(f"{word.name} <= {old.name};" for word, old in zip(later, self.carried, strict=True))]
        self.carried = later
        self.add(f"Clock {self.level}: {about}", declarations, moves, resets)

    def add_words(self, about: str, values: Mapping[Word, str]) -> list[Word]:
        """Add a level of registers that keep no state, each with the value that it takes. Give them."""
        self.add_level(about, registers(list(values)), [f"{word.name} <= {value};" for word, value in values.items()])
        return list(values)

    def add_lines(self, about: str, lines: Sequence[str]) -> None:
        """Add lines under a comment, as they are."""
        self._sections += ["", *comment(about), *lines]

    def at(self, signal: str, level: int | None = None) -> str:
        """Name `valid`, `step`, `takes` or `emits` for the step that is at a level; by default, at the last."""
        level = self.level if level is None else level
        self._deepest[signal] = max(level, self._deepest.get(signal, 0))
        if not level:
            return signal
        return f"step_at{level}" if signal == "step" else f"{signal}_at[{level}]"

    def is_output(self) -> str:
        """Give the condition that the last level holds the step which completes an output."""
        return self.at("valid") if all(self.cadence.emits) else f"{self.at('valid')} && {self.at('emits')}"

    def is_input(self, level: int | None = None) -> str:
        """Give the condition that a level, by default the last, holds a step which took an input."""
        valid = self.at("valid", level)
        return valid if all(self.cadence.takes) else f"{valid} && {self.at('takes', level)}"

    def tabled(self, kind: str, values: tuple[int, ...]) -> str:
        """Name the flag or the offset that has these values through the steps, and see that the table holds it."""
        columns = self.columns[kind]
        if values not in columns:
            columns.append(values)
            self.cost.table_bits += len(values) * max(values).bit_length()
        return f"{kind}{columns.index(values)}"

    def flag(self, values: tuple[bool, ...]) -> str:
        """Give an expression for a flag that has these values through the steps; or nothing, if all are alike."""
        if min(values.count(True), values.count(False)) > _MOST_COMPARISONS:
            return self.tabled("flag", tuple(map(int, values)))
        is_rare = values.count(True) <= values.count(False)
        steps = [unsigned(step, self.step_bits) for step, value in enumerate(values) if value == is_rare]
        return (" || " if is_rare else " && ").join(f"step {'==' if is_rare else '!='} {step}" for step in steps)

    def sum_word(self, name: str, gain: int, least_bits: int) -> Word:
        """Size a word for a sample times `gain`. No part of a sum needs more bits than the whole."""
        return Word(name, max(min(self.sample.bits + gain.bit_length(), self.sum_bits), least_bits))

    def lines(self) -> list[str]:
        """Give the module's body. Call it last, since `at` decides which signals follow the data."""
        return [*self._sequencer(), *self._followers(), *self._sections]

    def _sequencer(self) -> list[str]:
        cadence, bits = self.cadence, self.step_bits
        value = "s_axis_tdata[0] ? 2'sd1 : -2'sd1" if self.is_one_bit else "s_axis_tdata"
        lines = [
            "wire advance;  // low while the output has no room, which holds the whole pipeline",
            f"{self.sample.declared('wire')} = {value};",
        ]
        handshake = ["wire valid = s_axis_tvalid;  // a step begins", "assign s_axis_tready = advance;"]
        if cadence.steps == 1:
            return [*lines, *handshake]
        first, last, zero, one = (unsigned(step, bits) for step in (cadence.first_step, cadence.steps - 1, 0, 1))
        about = f"The sequencer. In {cadence.steps} steps it takes {cadence.inputs} and gives {sum(cadence.emits)}."
        if cadence.first_step:
            about += " A reset starts at the last input that the first output needs."
        lines += [
            "",
            *comment(about),
            f"reg [{bits - 1}:0] step;",
            f"wire [{bits - 1}:0] next_step = rst ? {first} : step == {last} ? {zero} : step + {one};",
        ]
        columns = {self.tabled(kind, each): each for kind, of_a_kind in self.columns.items() for each in of_a_kind}
        moves = ["step <= next_step;"]
        if columns:
            lines += _control_table(columns)
            moves.append("control <= controls[next_step];")
        if not all(cadence.takes):
            handshake = [
                f"wire takes = {self._takes};  // this step needs an input",
                "wire valid = s_axis_tvalid || !takes;  // a step begins",
                "assign s_axis_tready = advance && takes;",
            ]
        if "emits" in self._deepest:
            lines.append(f"wire emits = {self._emits};  // this step completes an output")
        return [*lines, *handshake, *clocked(moves, enable="rst || (advance && valid)")]

    def _followers(self) -> list[str]:
        """Give the registers that carry a step's signals beside its data."""
        declarations, moves, resets, steps = [], [], [], []
        for signal, deepest in self._deepest.items():
            if not deepest:
                continue
            if signal == "step":
                names = [f"step_at{level}" for level in range(1, deepest + 1)]
                declarations.append(f"reg [{self.step_bits - 1}:0] {', '.join(names)};")
                steps = [f"{name} <= {before};" for name, before in zip(names, [signal, *names], strict=False)]
                continue
            name = f"{signal}_at"
            declarations.append(f"reg [{deepest}:1] {name};")
            moves.append(f"{name} <= {f'{{{name}[{deepest - 1}:1], {signal}}}' if deepest > 1 else signal};")
            resets.append(f"{name} <= {unsigned(0, deepest)};")
        about = "What goes down the pipeline beside the data. At n is the step that began n clocks ago."
        lines = ["", *comment(about), *declarations, *clocked(moves, resets, "advance")]
        return lines + clocked(steps, (), "advance") if steps else lines


def _control_table(columns: dict[str, tuple[int, ...]]) -> list[str]:
    widths = {name: max(column).bit_length() for name, column in columns.items()}
    rows = [joined(list(map(unsigned, row, widths.values()))) for row in zip(*columns.values(), strict=True)]
    kind = f"reg [{sum(widths.values()) - 1}:0]"
    fields = [
        f"wire {name};" if name.startswith("flag") else f"wire [{bits - 1}:0] {name};" for name, bits in widths.items()
    ]
    return [
        *table("controls", kind, rows),
        f"{kind} control;  // the row for this step",
        *fields,
        f"assign {joined(list(columns))} = control;",
    ]
