// Prints, as JSON, what the Khronos validator finds in each .glb named: errors and warnings, but no hints.
const fs = require("fs");
const validator = require("gltf-validator");

(async () => {
  const found = {};
  for (const path of process.argv.slice(2)) {
    const report = await validator.validateBytes(new Uint8Array(fs.readFileSync(path)), { maxIssues: 0 });
    const issues = report.issues.messages.filter((issue) => issue.severity <= 1);
    found[path] = issues.slice(0, 5).map((issue) => `${issue.code} at ${issue.pointer}: ${issue.message}`);
  }
  console.log(JSON.stringify(found));
})();
