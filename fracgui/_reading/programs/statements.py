"""The statements of a program, followed on trees: assignments, branches, loops and calls."""

import ast
from collections.abc import Iterator

from fracgui import _limits
from fracgui._errors import quoted
from fracgui._model.functions import MODULES
from fracgui._model.tree import ZERO, Node, number
from fracgui._reading.programs.expressions import Expressions
from fracgui._reading.programs.values import (
    Function,
    Scope,
    Times,
    Unknown,
    Unreadable,
    Value,
    Vector,
    WrongLength,
)

_MOST_CALLS = 20
_IGNORED = (ast.Import, ast.ImportFrom, ast.Pass, ast.Global, ast.Nonlocal, ast.ClassDef)


def names_within(tree: ast.AST) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


class Statements:
    def __init__(self, text: str, is_matlab: bool) -> None:
        self.expressions = Expressions(is_matlab, self.call)
        self.assembly = self.expressions.assembly
        self.skipped: set[int] = set()  # lines
        self.is_sizing = False  # whether the length of the state vector is being tried
        self._lines = text.split("\n")
        self._calls = 0
        self._branches = 0

    def source(self, line: int) -> str:
        return self._lines[min(line, len(self._lines)) - 1].strip()

    def call(self, function: Function, args: list[Value]) -> Value:
        definition = function.definition
        if self._calls > _MOST_CALLS or len(args) > len(function.arguments):
            raise Unreadable("a function calls itself, or is given too many arguments")
        scope = self.entered(function, args)
        self._calls += 1
        try:
            if isinstance(definition, ast.Lambda):
                return self.expressions.value(definition.body, scope)
            result = self.follow(definition.body, scope)
        finally:
            self._calls -= 1
        if result is None:
            raise Unreadable(f"{definition.name} returns nothing")
        return result

    def entered(self, function: Function, args: list[Value]) -> Scope:
        """An argument that is not given is its default, or what the script calls by its name."""
        scope = function.scope.new_child()
        names = function.arguments
        defaults = dict(zip(names[::-1], function.definition.args.defaults[::-1], strict=False))
        for name, value in zip(names, args, strict=False):
            scope[name] = value if self._moves(value) else self._kept(name, value)
        for name in names[len(args) :]:
            if isinstance(defaults.get(name), ast.Constant | ast.BinOp | ast.UnaryOp):
                self.follow([ast.Assign([ast.Name(name)], defaults[name], lineno=1)], scope)
            elif name not in scope:
                scope[name] = Unknown(name)
        return scope

    def follow(self, body: list[ast.stmt], scope: Scope) -> Value | None:
        """The value that is returned, if one is."""
        for i, statement in enumerate(body):
            try:
                if isinstance(statement, ast.Return):
                    return (
                        self.expressions.value(statement.value, scope) if statement.value else None
                    )
                if isinstance(statement, ast.If) and _returns(statement):
                    return self._branched(statement, body[i + 1 :], scope)
                self._statement(statement, scope)
            except Unreadable as error:
                is_fatal = isinstance(error, WrongLength) and self.is_sizing
                if is_fatal or self._branches or _returns(statement):
                    raise self._placed(error, statement) from None
                self._skip(statement, error, scope)
        return None

    def _placed(self, error: Unreadable, statement: ast.stmt) -> Unreadable:
        if str(error).startswith("line "):
            return error
        line = statement.lineno
        return type(error)(f"line {line}, {quoted(self.source(line))}: {error}")

    def _skip(self, statement: ast.stmt, error: Unreadable, scope: Scope) -> None:
        """What it would have set is a parameter, unless it follows time or the states."""
        self.skipped.add(statement.lineno)
        read = [scope.get(name, ZERO) for name in names_within(statement)]
        is_random = any("rand" in word for word in ast.unparse(statement).split("(")[:-1])
        moves = any(map(self._moves, read)) or (self._calls and is_random)
        for name in set(_changed(statement)) - set(MODULES):
            scope[name] = self._placed(error, statement) if moves else Unknown(name)

    def _moves(self, value: Value) -> bool:
        if isinstance(value, list | dict):
            return any(map(self._moves, value.values() if isinstance(value, dict) else value))
        if isinstance(value, Node):
            return self.assembly.moves(value)
        return isinstance(value, Unreadable)

    def _statement(self, statement: ast.stmt, scope: Scope) -> None:
        match statement:
            case ast.Assign(targets=targets, value=right):
                value = self.expressions.value(right, scope)
                for target in targets:
                    self._assign(target, value, scope)
            case ast.AnnAssign(target=target, value=ast.expr() as right):
                self._assign(target, self.expressions.value(right, scope), scope)
            case ast.AugAssign(target=target, op=op, value=right):
                changed = self.expressions.value(ast.BinOp(target, op, right), scope)
                self._assign(target, changed, scope)
            case ast.FunctionDef(name=name):
                scope[name] = Function(statement, scope)
            case ast.If():
                self._branched(statement, [], scope)
            case ast.For(target=target, iter=items, body=body) if not _returns(statement):
                for item in self._items(items, scope):
                    self._assign(target, item, scope, is_named=False)
                    self.follow(body, scope)
            case ast.Expr(value=ast.Constant(value=str())):
                pass
            case _ if not isinstance(statement, _IGNORED):
                raise Unreadable("this kind of statement is not understood")

    def _items(self, node: ast.expr, scope: Scope) -> list[Value]:
        items = self.expressions.value(node, scope)
        if isinstance(items, Times) and isinstance(node, ast.Slice) and not node.step:
            first, last = map(self.expressions.whole, (items.first, items.last))
            items = [number(float(i)) for i in range(first, last + 1)]
        if not isinstance(items, list) or len(items) > _limits.STATES:
            raise Unreadable("this loop is not over the states")
        return items

    def _branch(self, body: list[ast.stmt], scope: Scope) -> Value | None:
        self._branches += 1
        try:
            return self.follow(body, scope)
        finally:
            self._branches -= 1

    def _branched(self, statement: ast.If, rest: list[ast.stmt], scope: Scope) -> Value | None:
        """Both branches are followed, and what they set or return is joined by `if(…)`."""
        test = self.expressions.scalar(self.expressions.value(statement.test, scope))
        scopes = [scope.new_child(), scope.new_child()]
        results = [
            self._branch([*body, *rest], own)
            for body, own in zip((statement.body, statement.orelse), scopes, strict=True)
        ]
        if results[0] is not None and results[1] is not None:
            return self._chosen(test, results[0], results[1])
        if _returns(statement):
            raise Unreadable("only one branch returns a value")
        for name in {**scopes[0].maps[0], **scopes[1].maps[0]}:
            if name in scopes[0] and name in scopes[1]:
                chosen = self._chosen(test, scopes[0][name], scopes[1][name])
                scope[name] = self._kept(name, chosen)
            else:
                scope[name] = Unreadable(f"{name} is set in only one branch")
        return None

    def _chosen(self, test: Node, first: Value, second: Value) -> Value:
        if first is second:
            return first
        if isinstance(first, list) and isinstance(second, list) and len(first) == len(second):
            return type(first)(
                self._chosen(test, *pair) for pair in zip(first, second, strict=True)
            )
        if isinstance(first, dict) and isinstance(second, dict) and first.keys() == second.keys():
            return {key: self._chosen(test, first[key], second[key]) for key in first}
        return self.expressions.applied("if", test, *map(self.expressions.scalar, (first, second)))

    def _assign(self, target: ast.expr, value: Value, scope: Scope, is_named: bool = True) -> None:
        self.expressions.spend()
        match target:
            case ast.Name(id=name):
                scope[name] = self._kept(name, value) if is_named else value
            case ast.Tuple(elts=targets) | ast.List(elts=targets):
                if isinstance(value, list) and len(value) != len(targets):
                    raise WrongLength("the two sides differ in length")
                for i, each in enumerate(targets):
                    self._assign(each, self.expressions.part(value, i), scope, is_named)
            case ast.Attribute(value=ast.Name(id=name), attr=key):
                self._set_part(name, key, value, scope)
            case ast.Subscript(value=ast.Name(id=name), slice=index):
                self._set_part(name, self.expressions.key(index, scope), value, scope)
            case _:
                raise Unreadable("this cannot be assigned to")

    def _set_part(self, name: str, key: int | str, value: Value, scope: Scope) -> None:
        owner = scope.get(name)
        if isinstance(owner, Unreadable):
            raise owner
        if isinstance(key, str):
            fields = owner.parts if isinstance(owner, Unknown) else owner
            earlier = {str(k): v for k, v in fields.items()} if isinstance(fields, dict) else {}
            scope[name] = {**earlier, key: self._kept(key, value)}
            return
        entries = Vector(owner) if isinstance(owner, list) else Vector()
        if isinstance(owner, Unknown) and owner.parts:
            raise Unreadable("this cannot be assigned to")
        may_grow = self.expressions.is_matlab or not self.is_sizing
        if key < 0 or (key >= len(entries) and not may_grow):
            raise WrongLength("an index is past the end of its vector")
        entries += [ZERO] * (key + 1 - len(entries))
        entries[key] = self.expressions.scalar(value)
        scope[name] = entries

    def _kept(self, name: str, value: Value) -> Value:
        """A value under the name that the program gives it, so that the model reads alike."""
        if self._branches:
            return value
        if isinstance(value, dict):
            return {key: self._kept(key, item) for key, item in value.items()}
        if isinstance(value, list):
            first = self.expressions.first_index
            labels = (f"{name}{i + first}" for i in range(len(value)))
            return type(value)(map(self._numbered, labels, value))
        if not isinstance(value, Node):
            return value
        if value.op != "name":
            return self.assembly.new(name, value)
        quantity = self.assembly.quantity(value)
        if quantity and quantity.is_numbered and name not in ("_", "~"):
            quantity.label = name
            quantity.is_numbered = False
        return value

    def _numbered(self, label: str, value: Value) -> Value:
        if not isinstance(value, Node) or value.op == "name" or value is ZERO or self._calls:
            return value
        return self.assembly.new(label, value, is_numbered=True)


def _returns(statement: ast.stmt) -> bool:
    is_definition = isinstance(statement, ast.FunctionDef | ast.ClassDef)
    return not is_definition and any(isinstance(n, ast.Return) for n in ast.walk(statement))


def _changed(statement: ast.stmt) -> Iterator[str]:
    """The names that a statement sets, or whose methods it calls."""
    for node in ast.walk(statement):
        targets: list[ast.expr] = []
        if isinstance(node, ast.Assign):
            targets = list(node.targets)
        elif isinstance(node, ast.AugAssign | ast.AnnAssign | ast.For):
            targets = [node.target]
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            targets = [node.value.func] if isinstance(node.value.func, ast.Attribute) else []
        for target in targets:  # which grows
            if isinstance(target, ast.Name):
                yield target.id
            elif isinstance(target, ast.Tuple | ast.List):
                targets += target.elts
            elif isinstance(target, ast.Subscript | ast.Attribute | ast.Starred):
                targets.append(target.value)
