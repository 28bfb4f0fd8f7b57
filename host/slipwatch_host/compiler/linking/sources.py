"""One module as the linker sees it: without what only type checkers and CPython need, and with its imports listed."""

import ast
from pathlib import PurePosixPath

from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.trees import assigned_in


class Source:
    def __init__(self, path: PurePosixPath, text: str) -> None:
        self.path = path
        self.name = module_name(path)
        self.body: list[ast.stmt] = []
        self.imported: dict[str, Symbol] = {}  # from modules of the project
        self.listed: list[str] = []  # in __all__
        tree = ast.parse(text)
        named = _names_in(tree)
        for statement in _Stripper().visit(tree).body:
            if isinstance(statement, ast.ImportFrom) and is_ours(module := statement.module or ""):
                self.imported |= {alias.asname or alias.name: Symbol(module, alias.name) for alias in statement.names}
            elif isinstance(statement, ast.Assign) and defined_by(statement) == ["__all__"]:
                self.listed = ast.literal_eval(statement.value)
            else:
                self.body.append(statement)
        for name in named - _names_in(tree) - set(self.listed):  # only in annotations: its module need not be loaded
            self.imported.pop(name, None)
        self.defined = [name for statement in self.body for name in defined_by(statement)]
        self.nodes = [node for statement in self.body for node in ast.walk(statement)]


def module_name(path: PurePosixPath) -> str:
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def is_ours(module: str) -> bool:
    return module.startswith("slipwatch")


def _names_in(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def _is_viper(node: ast.AST) -> bool:
    return isinstance(node, ast.FunctionDef) and "micropython.viper" in map(ast.unparse, node.decorator_list)


def defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, (ast.FunctionDef, ast.ClassDef)):
        return [statement.name]
    return assigned_in(statement.targets) if isinstance(statement, ast.Assign) else []


class _Stripper(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if defined_by(node) == ["TYPE_CHECKING"] else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.Assign([node.target], self.visit(node.value), lineno=node.lineno) if node.value else None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        self.generic_visit(node)
        if list(map(ast.unparse, node.body)) == ["raise NotImplementedError"]:
            return None
        if not _is_viper(node):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        node.body = node.body or [ast.Pass()]
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        return node
