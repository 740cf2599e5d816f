"""What keeps the panel calm and clear, however many steps there are."""

import pytest

from landscape_addon.core.model.settings import CollectionName, File, Number, Strokes
from landscape_addon.core.model.step import Step
from landscape_addon.core.steps import STEPS
from landscape_addon.registry import classes_in
from tests.scenes import HILLS, add, heights


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_a_step_shows_four_settings_at_most_beside_what_it_reads(step):
    own = {key: declared for key, declared in step.settings().items() if key not in Step.settings()}
    assert [key for key, (kind, _) in own.items() if len(kind.help) < 12] == []
    shown = [
        key
        for key, (kind, _) in own.items()
        if not (kind.advanced or isinstance(kind, File | Strokes | CollectionName))
        and all(own[other][1] in values for other, values in kind.when.items())
    ]
    assert len(shown) <= 4, shown
    lengths = [key for key in own if key.split("_")[-1] in ("height", "width", "radius", "spacing", "distance")]
    bare = [key for key in lengths if isinstance(own[key][0], Number) and not own[key][0].unit]
    assert [key for key in bare if "cells" not in own[key][0].help] == []


def test_no_label_is_clipped_at_the_default_width(bpy):
    """There the labels' column has room for 80 pixels of text. A checkbox has the wider column."""
    import blf

    blf.size(0, 11)
    step = add(HILLS).landscape.steps[0]
    fields = [field for name in STEPS for field in getattr(step, f"{name}_settings").bl_rna.properties]
    labelled = [field.name for field in fields if field.type in ("FLOAT", "INT", "ENUM", "POINTER")]
    assert [label for label in labelled if blf.dimensions(0, label)[0] > 80] == []


def test_every_button_has_a_tooltip_and_says_why_it_is_disabled(bpy):
    from landscape_addon import operators

    names = [found.bl_idname for found in classes_in(operators.__name__) if issubclass(found, bpy.types.Operator)]
    buttons = {name: getattr(bpy.ops.landscape, name.partition(".")[2]) for name in names}
    assert [name for name, button in buttons.items() if not button.get_rna_type().description] == []
    for _ in "an empty scene", "a landscape":
        for button in (button for button in buttons.values() if not button.poll()):
            with pytest.raises(RuntimeError) as refusal:
                button()
            assert "context is incorrect" not in str(refusal.value)
        add(HILLS)


def test_render_builds_the_final_terrain_lights_it_and_then_leaves_the_camera_alone(bpy):
    terrain, scene = add(HILLS), bpy.context.scene
    terrain.landscape.quality, terrain.landscape.preview_resolution = "PREVIEW", 32
    bpy.ops.landscape.update()
    scene.render.resolution_x, scene.render.resolution_y = 32, 18
    bpy.ops.landscape.render()
    assert len(heights(terrain)) == 64**2 and scene.render.engine == "CYCLES" and "Render Result" in bpy.data.images
    scene.camera.location.z, scene.cycles.samples = 999, 1
    bpy.ops.landscape.render()
    assert (scene.camera.location.z, scene.cycles.samples) == (999, 1)


@pytest.mark.parametrize(
    ("button", "needed"), [("set_controller", "Stream"), ("edit_rivers", "Rivers"), ("paint_labels", "Classify Photo")]
)
def test_a_button_for_one_type_of_step_names_it(bpy, button, needed):
    add(HILLS)
    with pytest.raises(RuntimeError, match=f"Select a {needed} step"):
        getattr(bpy.ops.landscape, button)()


def test_every_browser_that_saves_warns_of_a_file_that_it_would_replace(bpy):
    names = [name for name in dir(bpy.ops.landscape) if name.startswith(("save_", "export_", "copy_"))]
    asked = {name: getattr(bpy.ops.landscape, name).get_rna_type().properties for name in names}
    assert [name for name, keys in asked.items() if "filepath" in keys and "check_existing" not in keys] == []
