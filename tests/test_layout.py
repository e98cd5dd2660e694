"""Rules of the source that neither Ruff nor import-linter holds."""

import ast
import re

FLAG = re.compile(r"(?<![\w-])--[a-z]")
# A command for the user to paste keeps its flags.
COMMAND = re.compile(r"\b(saaplan|python|pip) [a-z-].*", re.DOTALL)


def sources(root, *packages):
    return [path.relative_to(root) for name in packages for path in (root / name).rglob("*.py")]


def texts(node):
    """Each text that is not a docstring, with its line. An f-string counts as one."""
    if isinstance(node, ast.JoinedStr):
        yield node.lineno, "".join(p.value for p in node.values if isinstance(p, ast.Constant))
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(child, ast.FunctionDef) and "command" in child.name):
                yield from texts(child)


def test_no_module_lies_more_than_two_folders_deep_in_its_package(root):
    modules = sources(root, "bounds", "experiments", "planner", "twostage")
    assert [path for path in modules if len(path.parts) > 4] == []


def test_the_library_names_arguments_as_python_does(root):
    spoken = [
        f"{path}:{line}: {text}"
        for path in sources(root, "bounds", "experiments", "planner", "twostage")
        if "cli" not in path.parts and path.name != "arguments.py"
        for line, text in texts(ast.parse((root / path).read_text(encoding="utf-8")))
        if FLAG.search(COMMAND.sub("", text))
    ]
    assert not spoken, "\n".join(spoken)
