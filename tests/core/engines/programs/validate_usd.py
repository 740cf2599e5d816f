"""Prints, as JSON, what all of USD's validators find in each file named, and its count of instances."""

import json
import sys

from pxr import Usd, UsdGeom, UsdValidation

validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
assert len(validators) > 10
found = {}
for path in sys.argv[1:]:
    stage = Usd.Stage.Open(path)
    issues = [issue.GetErrorAsString() for issue in UsdValidation.ValidationContext(validators).Validate(stage)]
    instancers = [UsdGeom.PointInstancer(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.PointInstancer)]
    found[path] = {"issues": issues[:5], "instances": sum(one.GetInstanceCount() for one in instancers)}
print(json.dumps(found))
