"""What `--help` shows: the commands by topic, one line each, and the words for values."""

from typing import Any

from typer.core import TyperGroup

TOPICS = {
    "Start here": {
        "run": "The whole study of a case, with a report",
        "new": "Write a starter case, or a component of your own",
        "models": "List the models, or show one's parameters",
    },
    "Solve a case": {
        "steady": "The steady state: frequency, voltages and powers",
        "simulate": "Run a scenario in time",
        "batch": "Many samples: a grid, a table or random draws",
        "ride-through": "Whether each inverter recovers from a fault",
        "clearing-time": "The longest fault from which the sources recover",
    },
    "Stability": {
        "modes": "Whether it is stable, with every mode",
        "search": "The least damped slow modes of a large case",
        "participation": "The states and devices that take part in a mode",
        "sensitivity": "The parameters that move a mode",
        "limit": "The value of a parameter at which stability is lost",
        "locus": "How the modes move with a parameter",
        "map": "Stability over two parameters",
    },
    "Design": {
        "contingencies": "What each outage leaves, the worst first",
        "tune": "Values that meet the requirements, or do best",
        "grid-tests": "The grid-forming tests of one device",
        "fit": "Parameters from a recording, with confidence intervals",
    },
    "Linear models and impedances": {
        "linearize": "The state-space model",
        "step": "Its step response",
        "bode": "Its frequency response",
        "reduce": "A smaller one for a band of frequencies, with its errors",
        "admittance": "The dq admittance of a device",
        "measure": "The same, by disturbing the device in time",
        "impedance": "The dq impedance of the network that a device sees",
        "nyquist": "The margin of a device against that network",
        "passivity": "The bands where a device is not passive",
    },
    "Check the answers": {
        "crosscheck": "The FMUs against matrices derived by hand",
        "equations": "A device's equations and matrices, as formulas",
        "compare": "Whether a cheaper fidelity is safe for a case",
        "reproduce": "Compute published results again",
        "check": "Try a component of your own by itself",
    },
    "Other tools": {
        "import": "Write a case file from pandapower, MATPOWER or PSS/E",
        "export": "Write a case as a Modelica model, or as one FMU",
        "build": "Write the library's models as FMUs",
        "doctor": "Say what this machine has, and what is missing",
    },
}

_METAVARS = {
    "N": "count evaluations points seed sample max_states unstable_poles",
    "NAME": "record trace metric inputs outputs scenario keep test set_point",
    "TIME": "stop interval timeout longest offset",
    "SHARE": "tolerance resolution damping margin",
    "FREQUENCY": "up_to",
    "PATH": "output files measured",
}
"""Each placeholder for a value, with the parameters that show it. Others show their own name."""


class CommandsByTopic(TyperGroup):
    """A group of commands whose help lists them under the headings of `TOPICS`."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        metavars = {name: word for word, names in _METAVARS.items() for name in names.split()}
        for command in self.commands.values():
            for taken in command.params:
                if taken.metavar is None and taken.name:
                    known = metavars if taken.param_type_name == "option" else {}
                    taken.metavar = known.get(taken.name, taken.name.upper())

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for topic, lines in TOPICS.items():
            with formatter.section(topic):
                formatter.write_dl(
                    [
                        (name.ljust(width), line)
                        for name, line in lines.items()
                        if name in self.commands
                    ]
                )
