"""The palette's buttons, and real objects."""

from dataclasses import replace
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty

from ..core.arrangement import colors
from ..core.arrangement.colors import Color
from ..core.arrangement.layout import Kind
from ..core.common.errors import LandscapeError, suggestion
from ..core.scatter.species import SPECIES
from ..scene.editing import landscapes
from ..scene.input import palette
from ..scene.input.inputs import CollectionBinding
from ..scene.tools import brushwork, real_objects
from ..scene.tools.brush_settings import FOLLOW_GROUND
from ..scene.updating import builder
from .base import Action, LandscapeAction
from .dialogs import ChoosesFile, DialogMixin, WritesFile, filter_glob_property


def _kind(color: Color, name: str) -> Kind:
    kinds = {kind.name: kind for kind in color.layout.kinds}
    if name not in kinds:
        raise LandscapeError(f"the colour '{color.name}' has no kind '{name}'. {suggestion(name, kinds)}")
    return kinds[name]


class LANDSCAPE_OT_pick_color(LandscapeAction):
    """Pick up the selected objects as a new colour. Selected open lines become its paths, and closed ones outlines"""

    bl_idname = "landscape.pick_color"
    bl_label = "From Selection"

    def run(self, context: Any) -> None:
        brushwork.pick_up(context, landscapes.active(context))


class LANDSCAPE_OT_load_palette(ChoosesFile, Action):
    """Add the colours of a palette, or a CSV file of surveyed positions as a colour"""

    bl_idname = "landscape.load_palette"
    bl_label = "Load Colours"

    filter_glob: filter_glob_property(".json", ".csv", ".tsv", ".txt")
    example_size: FloatVectorProperty(
        name="Plot Size",
        description="Width and depth of a CSV file's plot. 0: just around its points",
        size=2,
        min=0,
        unit="LENGTH",
        options={"SKIP_SAVE"},
    )
    table_columns: StringProperty(
        name="Table Columns",
        description="A CSV file's columns, as in: x=Easting, y=Northing, kind=4. Empty: by the headings",
        options={"SKIP_SAVE"},
    )

    def run(self, context: Any) -> None:
        path = self.path()
        if path.suffix.lower() == ".json":
            found = colors.read_palette(path)
        else:
            size = tuple(self.example_size) if all(self.example_size) else None
            text, notes = builder.run_task(
                "surveyed_color", path=str(path), size=size, table_columns=self.table_columns
            )
            found = colors.from_text(text)
            for note, is_warning in notes:
                self.report({"WARNING" if is_warning else "INFO"}, note)
        for color in found:
            palette.add(context.scene, color)


class LANDSCAPE_OT_save_palette(WritesFile, Action):
    """Write the scene's own colours to a palette file"""

    bl_idname = "landscape.save_palette"
    bl_label = "Export Palette"
    ending = ".json"

    filter_glob: filter_glob_property(".json")

    def run(self, context: Any) -> None:
        names = context.scene.landscape_palette.colors.keys() or palette.names(context.scene)
        colors.write_palette(self.path(), [palette.get(context.scene, name) for name in names])


class LANDSCAPE_OT_remove_color(Action):
    """Remove the active colour, or undo all changes to a built-in one. What was painted with it stays"""

    bl_idname = "landscape.remove_color"
    bl_label = "Remove Colour"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("This colour is built in")
        return palette.chosen(context.scene) in context.scene.landscape_palette.colors

    def run(self, context: Any) -> None:
        palette.remove(context.scene, palette.chosen(context.scene))


class LANDSCAPE_OT_set_color(DialogMixin, Action):
    """Rename the active colour, and choose whether it makes paths"""

    bl_idname = "landscape.set_color"
    bl_label = "Edit Colour"

    name: StringProperty(name="Name", options={"SKIP_SAVE"})
    path_width: FloatProperty(
        name="Path Width",
        description="Of the paths that it makes like those of its example. 0: it follows the roads that there are",
        min=0,
        max=12,
        unit="LENGTH",
        options={"SKIP_SAVE"},
    )

    def init_properties(self, context: Any) -> dict[str, Any]:
        color = palette.active(context.scene)
        self.name, self.path_width = color.name, color.path_width
        return {}

    def run(self, context: Any) -> None:
        old = palette.active(context.scene)
        width = self.path_width if self.properties.is_property_set("path_width") else old.path_width
        palette.change(context.scene, old.name, replace(old, name=self.name or old.name, path_width=width))


class LANDSCAPE_OT_set_kind(DialogMixin, Action):
    """Change this kind's model or its place in the order, or remove it from the colour"""

    bl_idname = "landscape.set_kind"
    bl_label = "Edit Kind"

    kind: StringProperty(name="Kind", options={"HIDDEN"})
    species: EnumProperty(
        name="Species", items=[(key, key.title(), one.help) for key, one in SPECIES.items()], options={"SKIP_SAVE"}
    )
    collection: StringProperty(
        name="Collection",
        description="Show its objects instead",
        search=lambda self, context, typed: context.blend_data.collections.keys(),
        options={"SKIP_SAVE"},
    )
    order: IntProperty(
        name="Order", description="Kinds are placed from 1 on. 0 removes it", min=0, options={"SKIP_SAVE"}
    )

    def init_properties(self, context: Any) -> dict[str, Any]:
        kinds = palette.active(context.scene).layout.kinds
        for order, kind in enumerate(kinds, 1):
            if kind.name == self.kind:
                self.order, self.collection = order, kind.collection
                self.species = kind.species if kind.species in SPECIES else "fir"
        return {"title": self.kind}

    def run(self, context: Any) -> None:
        color, given = palette.active(context.scene), self.properties.is_property_set
        kinds = list(color.layout.kinds)
        at = kinds.index(new := _kind(color, self.kind))
        if given("species") and (new.species in SPECIES or self.species != "fir") and self.species != new.species:
            new = replace(new, species=self.species, collection="", footprint=SPECIES[self.species].footprint)
        if given("collection") and (self.collection != kinds[at].collection or not self.collection):
            new = replace(new, collection=self.collection and CollectionBinding.find(self.collection).name)
        kinds[at] = new
        color = replace(color, layout=replace(color.layout, kinds=tuple(kinds)))
        order = self.order if given("order") else at + 1
        kinds.remove(new)
        if order:
            kinds.insert(order - 1, new)
        elif not kinds and not color.path_width:
            raise LandscapeError("that is the colour's only kind. Remove the colour instead.")
        palette.put(context.scene, color.ordered(kinds))


class LANDSCAPE_OT_toggle_influence(Action):
    """Whether this kind keeps to what the example shows of it"""

    bl_idname = "landscape.toggle_influence"
    bl_label = "Heed"

    kind: StringProperty(name="Kind")
    influence: StringProperty(name="Influence", description="A map, road, river, outline, or kind:NAME")

    def run(self, context: Any) -> None:
        color = palette.active(context.scene)
        kind = _kind(color, self.kind)
        if self.influence not in (known := color.influences(kind)):
            raise LandscapeError(f"'{kind.name}' cannot heed '{self.influence}'. {suggestion(self.influence, known)}")
        palette.put(
            context.scene, color.with_influence(kind, self.influence, not color.is_influenced(kind, self.influence))
        )


class LANDSCAPE_OT_make_real(LandscapeAction):
    """Turn all painted instances into objects that can be edited one by one"""

    bl_idname = "landscape.make_real"
    bl_label = "Make All Real"

    follow_ground: BoolProperty(name="Follow Ground", description=FOLLOW_GROUND, options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        self.report({"INFO"}, f"Made {brushwork.make_real(terrain, follow_ground=self.follow_ground):,} objects")
        self.build(terrain)


class LANDSCAPE_OT_follow_ground(LandscapeAction):
    """Keep the selected objects on the ground when it changes, or stop. With none selected, all that were made real"""

    bl_idname = "landscape.follow_ground"
    bl_label = "Follow Ground"

    follow: BoolProperty(name="Follow", default=True, options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        context.view_layer.update()
        if not (objects := real_objects.chosen(context, terrain)):
            raise LandscapeError("select the objects that are to follow the ground")
        if self.follow:
            real_objects.follow_ground(objects, terrain)
        else:
            real_objects.stop_following(objects)


class LANDSCAPE_OT_take_back(LandscapeAction):
    """Turn the selected objects into painted instances. With none selected, all that were made real"""

    bl_idname = "landscape.take_back"
    bl_label = "Take Back"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        self.report({"INFO"}, f"Took back {brushwork.take_back(context, terrain):,} objects")
        self.build(terrain)
