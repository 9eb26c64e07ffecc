"""One Abaqus deck of a half pit, and the many ways in which the format lets it be written."""

import numpy as np
from scipy.spatial.transform import Rotation

ARC = np.radians(np.arange(5) * 22.5)
POINTS = np.column_stack([5 * np.sin(ARC), -5 * np.cos(ARC), 0 * ARC])
POINTS = np.vstack(
    [POINTS, 50 * np.array([[0, -2, 0], [1, -2, 0], [2, -2, 0], [2, -1, 0], [2, 0, 0]])]
)
POINTS = POINTS.round(9)
QUADS = np.arange(4)[:, None] + [0, 5, 6, 1]
NODE_SETS = {"wall": [0, 1, 2, 3, 4], "passive": [4, 9], "symmetry": [0, 5]}
SURFACES = {"wall": ([0, 1, 2, 3], "S4"), "passive": ([3], "S3"), "symmetry": ([0], "S1")}


def plain_deck(kind="CPS4R", *, part="", placement="", assembly="", end="", sets=NODE_SETS):
    """As Abaqus/CAE lays it out, with the lines that are given put in."""
    lines = ["*Heading", "** Job name: Job-1 Model name: Model-1", "*Part, name=P", "*Node"]
    lines += [f"{n + 1}, {x}, {y}" for n, (x, y, _) in enumerate(POINTS)]
    lines += [f"*Element, type={kind}"]
    lines += [", ".join(map(str, [n + 1, *quad + 1])) for n, quad in enumerate(QUADS)]
    lines += [part, "*End Part", "*Assembly, name=Assembly", "*Instance, name=P-1, part=P"]
    lines += [placement, "*End Instance", assembly]
    for name, nodes in sets.items():
        lines += [f"*Nset, nset={name}, instance=P-1", ", ".join(str(n + 1) for n in nodes)]
    return "\n".join(filter(None, [*lines, "*End Assembly", end])) + "\n"


class Speller:
    """Writes the deck by seeded choices. Its nodes always come to lie at POINTS."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.files = folder, np.random.default_rng(seed), 0
        self.first_node, self.first_element = self.random.integers(1, 900, 2)
        self.step = self.pick(1, 3)
        self.instance = self.pick("Part-1-1", '"Pit plate-1"')

    def write(self):
        layout = self.pick("flat", "dependent", "independent")
        homes = {name: self.pick("part", "assembly") for name in NODE_SETS}
        placement, points = ([], POINTS) if layout == "flat" else self.placement()
        mesh = self.nodes(points) + self.elements()
        outer = []
        for name, home in homes.items():
            if layout == "flat" or home == "part":
                mesh += self.group(name, None)
            else:
                outer += self.group(name, self.instance)
                mesh += self.block("Nset", {"nset": name}, [self.node_labels([2, 7])])  # a decoy
        if layout != "flat":
            mesh = self.assembly(mesh, placement, outer, layout == "dependent")
        step = "*Material, name=Steel\n*Elastic\n2e5, 0.3\n*Step\n*Node Output\nU,\n*End Step"
        text = "\n".join([*self.block("Heading", {}, []), "A pit of 5 mm, or less,", *mesh, step])
        path = self.folder / "deck.inp"
        path.write_text(text, newline=self.pick("\n", "\r\n"))
        return path

    def assembly(self, mesh, placement, outer, dependent):
        point = self.block("Node", {}, [[self.first_node, 300.0, 7.0, 0.0]])
        point += self.block("Nset", {"nset": "RP"}, [[self.first_node]])
        point += self.block("Element", {"type": "MASS"}, [[self.first_element, self.first_node]])
        return [
            *self.block("Part", {"name": "Plate"}, []),
            *mesh * dependent,
            *self.block("End Part", {}, []),
            *self.block("Assembly", {"name": "Assembly"}, []),
            *self.block("Instance", {"name": self.instance, "part": "Plate"}, placement),
            *mesh * (not dependent),
            *self.block("End Instance", {}, []),
            *self.pick([], point),
            *outer,
            *self.block("End Assembly", {}, []),
        ]

    def placement(self):
        """The data lines, and the points that they carry to POINTS."""
        shift, pivot, axis = self.random.normal(0, 30, (3, 3))
        angle = self.random.uniform(-180, 180)
        turn = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis), degrees=True)
        turned = turn.apply(POINTS - pivot, inverse=True) + pivot - shift
        both = [[*shift], [*pivot, *pivot + axis, angle]]
        return self.pick(([], POINTS), ([[*shift]], POINTS - shift), (both, turned))

    def nodes(self, points):
        origin, axes = self.random.normal(0, 30, 3), Rotation.random(rng=self.random).as_matrix()
        on_x, in_plane = origin + 2 * axes[0], origin + axes[0] + 3 * axes[1]
        system, points = self.pick(
            (None, points),
            ([], points),
            ([[*origin]], points - origin),
            ([[*origin, *on_x], [*in_plane]], (points - origin) @ axes.T),
        )
        lines, options = [] if system is None else self.block("System", {}, system), {}
        if self.chance(0.2):
            x, y, z = points.T
            points = np.column_stack([np.hypot(x, y), np.degrees(np.arctan2(y, x)), z])
            options = {"system": "C"}
        rows = [[n, *point] for n, point in zip(self.node_labels(range(10)), points, strict=True)]
        rows = [rows[n] for n in self.random.permutation(10)]
        return lines + self.block("Node", options, rows[:4]) + self.block("Node", options, rows[4:])

    def elements(self):
        rows = []
        for n, quad in enumerate(QUADS):
            row, cut = [self.first_element + n, *self.node_labels(quad)], self.pick(2, 4, 5, 5)
            rows += [[*row[:cut], ""], row[cut:]] if cut < 5 else [row]
        return self.block("Element", {"type": self.pick("CPS4", "CPS4R"), "elset": "All"}, rows)

    def group(self, name, instance):
        way = self.pick("nodes", "faces", "surface of nodes")
        if way == "nodes":
            return self.set("Nset", name, self.node_labels(NODE_SETS[name]), instance)
        if way == "surface of nodes":
            lines = self.set("Nset", f"_{name}", self.node_labels(NODE_SETS[name]), instance)
            options = {"type": "NODE", "name": name}
            return lines + self.block("Surface", options, [[f"_{name}", 1.0]])
        elements, side = SURFACES[name]
        labels = [self.first_element + n for n in elements]
        if self.chance(0.3):
            rows = [[f"{instance}.{n}" if instance else n, side] for n in labels]
            return self.block("Surface", {"name": name}, rows)
        lines = self.set("Elset", f"_{name}_{side}", labels, instance)
        surface = self.block(
            "Surface", {"type": "ELEMENT", "name": name}, [[f"_{name}_{side}", side]]
        )
        return self.pick(lines + surface, surface + lines)

    def set(self, keyword, name, labels, instance):
        options = {keyword.lower(): name} | ({"instance": instance} if instance else {})
        way = self.pick("list", "generate", "twice", "nested", "qualified")
        if way == "generate":
            row = [labels[0], labels[-1], labels[1] - labels[0] if labels[1:] else 1]
            return self.block(keyword, options | {"generate": None}, [row[: 2 + (row[2] != 1)]])
        if way == "twice":
            return [x for n in labels for x in self.block(keyword, options, [[n, ""]])]
        if way == "nested":
            inner = f'"some, {name}"'
            lines = self.block(keyword, options | {keyword.lower(): inner}, [labels])
            return lines + self.block(keyword, {keyword.lower(): name}, [[inner]])
        if way == "qualified" and instance:
            owner = self.pick(instance, f"Assembly.{instance}")
            return self.block(keyword, {keyword.lower(): name}, [[f"{owner}.{n}" for n in labels]])
        return self.block(keyword, options | self.pick({}, {"unsorted": None}), [labels])

    def node_labels(self, nodes):
        return [self.first_node + self.step * n for n in nodes]

    def block(self, keyword, options, rows):
        data = [self.pick(",", ", ", " ,\t").join(map(self.field, row)) for row in rows]
        if keyword in ("Node", "Element") and self.chance(0.15):
            options, data = options | {"input": self.file(data)}, []
        elif data and self.chance(0.1):
            data = [f"*Include, input={self.file(data)}"]
        if data and self.chance(0.3):
            data.insert(self.random.integers(len(data)), self.pick("** *Node, 1", "", "  "))
        line = self.pick("*", " *", "* ") + self.cased(self.pick(keyword, keyword[:7].strip()))
        if keyword == "Element" and self.chance(0.3):
            line = "*Elem"
        for key, value in options.items():
            line += self.pick(",", ", ", " , ", ",\n", ",\n** more\n ")
            line += self.cased(self.pick(key, key[:3]))
            if value is not None:
                line += self.pick("=", " = ") + (value if key == "input" else self.cased(value))
        lines = [line + self.pick("", "", " ", ","), *data]
        return [f"*INCLUDE,INPUT={self.file(lines)}"] if self.chance(0.05) else lines

    def field(self, value):
        if not isinstance(value, float):
            return self.cased(str(value))
        if value == 0:
            return self.pick("", "0", "0.", " ")
        digits = f"{value:.15e}"
        return self.pick(
            f"{value}", f"{value:+.15E}", *(digits.replace("e", e) for e in ("D", "d", ""))
        )

    def file(self, lines):
        self.files += 1
        (self.folder / (name := f"Piece {self.files}.inc")).write_text("\n".join(lines))
        return self.pick(name, f'"{name}"')

    def cased(self, word):
        return self.pick(word, word.upper(), word.lower())

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]
