"""A long verb's --help, with its flags under titles."""

from typing import Any

from typer.core import TyperCommand

# Flags that are not named here make the verb's own question, and come first.
_GROUPS = {
    "The model": "first-stage unmet blocks-start-afresh",
    "Reading data": "data column block skip-column incomplete missing decimal encoding sheet",
    "History": "period dispersion year-starts growth growth-to every cycle assume-independent",
    "Cost and optimality": (
        "cost lower-bound saa-samples assume-recourse objective-samples cost-samples sampling"
    ),
    "Solving": "algorithm pad gamma seed tol mip-gap time-limit jobs scheduler",
    "Output": "out report plot failures-out format force json help",
}
_OWN = "Options"
_CONSTANTS = "Constants of the bounds"
_WITH_CONSTANTS = ("size", "compare", "plot")
_MOST_UNGROUPED = 12


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        shown = [(each, each.get_help_record(ctx)) for each in self.get_params(ctx)]
        titles = _titles(self.name or "") if len(shown) > _MOST_UNGROUPED else {}
        sections: dict[str, list[Any]] = {
            title: [] for title in ("Arguments", _OWN, _CONSTANTS, *_GROUPS)
        }
        for parameter, record in shown:
            if record is None:
                continue
            if parameter.param_type_name == "argument":
                sections["Arguments"].append(record)
            else:
                sections[titles.get(parameter.opts[0].removeprefix("--"), _OWN)].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=22)


def _titles(verb: str) -> dict[str, str]:
    import bounds

    constants = {name.replace("_", "-"): _CONSTANTS for name in bounds.PARAMETERS}
    titles = {name: title for title, names in _GROUPS.items() for name in names.split()}
    # Elsewhere a flag may share a constant's name, as --points and --dispersion do.
    if verb == "bound":
        titles |= constants
    elif verb in _WITH_CONSTANTS:
        titles = constants | titles
    if verb == "check":
        titles["replications"] = titles["lower-bound"]
    return titles
