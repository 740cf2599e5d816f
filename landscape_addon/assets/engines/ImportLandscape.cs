// Brings a Landscape export into the open scene of Unity 2021.3 or later.
//
// 1. Add the package com.unity.cloud.gltfast, which reads the models.
// 2. Put the export's folder under Assets, select it, and choose Assets > Import Landscape.
//
// It makes a Terrain with heights, layers and trees, and adds the water and buildings.
#if UNITY_EDITOR
using System.Collections.Generic;
using System.Globalization;
using System.IO;
using System.Linq;
using System.Text.RegularExpressions;
using UnityEditor;
using UnityEngine;

// Each export has a namespace of its own, so that a project can hold several.
namespace LandscapeExport
{
    static class ImportLandscape
    {
        // The share of the screen's height below which a level of detail gives way to the next.
        static readonly float[] LodHeights = { 0.3f, 0.06f };
        const float CullHeight = 0.002f;

        [MenuItem("Assets/Import Landscape")]
        static void Import()
        {
            string folder = SelectedFolder();
            if (folder == null)
            {
                EditorUtility.DisplayDialog("Import Landscape", "Select the folder that holds height.raw.", "OK");
                return;
            }
            string settings = File.ReadAllText(folder + "/settings.json");
            string[][] rows = ReadInstances(folder);
            string[] models = rows.Select(row => row[2]).Distinct().ToArray();
            // Loaded first, so that nothing is half made if a model cannot be read.
            GameObject[][] levels = models.Select(model => LoadLevels(folder, model)).ToArray();
            GameObject surfaces = settings.Contains("\"Surfaces Position\"") ? Load(folder + "/surfaces.glb") : null;

            string output = AssetDatabase.GUIDToAssetPath(AssetDatabase.CreateFolder(folder, "Imported"));
            Vector3 corner = Vector(settings, "Position");
            var data = new TerrainData { heightmapResolution = (int)Number(Values(settings, "Resolution")[0]) };
            data.size = Vector(settings, "Terrain Size");
            AssetDatabase.CreateAsset(data, output + "/Terrain.asset");
            SetHeights(data, folder);
            SetLayers(data, folder, output, Values(settings, "Layers"));
            data.treePrototypes = models
                .Select((model, index) => new TreePrototype { prefab = Prefab(levels[index], output, model) })
                .ToArray();
            data.SetTreeInstances(rows.Select(row => Tree(row, models, corner, data.size)).ToArray(), false);
            AssetDatabase.SaveAssets();

            var root = new GameObject(Path.GetFileName(folder));
            GameObject terrain = Terrain.CreateTerrainGameObject(data);
            terrain.transform.SetParent(root.transform);
            terrain.transform.position = corner;
            if (surfaces != null)
            {
                var placed = (GameObject)PrefabUtility.InstantiatePrefab(surfaces, root.transform);
                placed.transform.position = Vector(settings, "Surfaces Position");
                placed.transform.rotation = Quaternion.Euler(0, Number(Values(settings, "Surfaces Yaw")[0]), 0);
            }
            Undo.RegisterCreatedObjectUndo(root, "Import Landscape");
            Selection.activeGameObject = root;
        }

        static string SelectedFolder()
        {
            return Selection.assetGUIDs
                .Select(guid => AssetDatabase.GUIDToAssetPath(guid))
                .FirstOrDefault(path => File.Exists(path + "/height.raw") && File.Exists(path + "/settings.json"));
        }

        // The southern row comes first, as Unity has it.
        static void SetHeights(TerrainData data, string folder)
        {
            int side = data.heightmapResolution;
            var heights = new float[side, side];
            using (var reader = new BinaryReader(File.OpenRead(folder + "/height.raw")))
                for (int z = 0; z < side; z++)
                    for (int x = 0; x < side; x++)
                        heights[z, x] = reader.ReadUInt16() / 65536f;
            data.SetHeights(0, 0, heights);
        }

        // Every layer starts with the baked colour, spread over the terrain. Give them textures of your own.
        static void SetLayers(TerrainData data, string folder, string output, string[] names)
        {
            var color = AssetDatabase.LoadAssetAtPath<Texture2D>(folder + "/color.png");
            var layers = new TerrainLayer[names.Length];
            for (int layer = 0; layer < names.Length; layer++)
            {
                var size = new Vector2(data.size.x, data.size.z);
                layers[layer] = new TerrainLayer { diffuseTexture = color, tileSize = size };
                AssetDatabase.CreateAsset(layers[layer], output + "/" + names[layer] + ".terrainlayer");
            }
            int side = data.heightmapResolution - 1;
            data.alphamapResolution = side;
            data.terrainLayers = layers;

            var weights = new float[side, side, names.Length];
            for (int first = 0; first < names.Length; first += 4)
            {
                // From the file, since the imported texture may be compressed or scaled.
                var splat = new Texture2D(2, 2);
                splat.LoadImage(File.ReadAllBytes(folder + "/splat_" + first / 4 + ".png"));
                Color[] pixels = splat.GetPixels();
                for (int pixel = 0; pixel < pixels.Length; pixel++)
                    for (int band = 0; band < 4; band++)
                        weights[pixel / side, pixel % side, first + band] = pixels[pixel][band];
                Object.DestroyImmediate(splat);
            }
            data.SetAlphamaps(0, 0, weights);
        }

        // A terrain takes any prefab with a LOD Group as a tree.
        static GameObject Prefab(GameObject[] levels, string output, string model)
        {
            var root = new GameObject(model);
            var lods = new LOD[levels.Length];
            for (int level = 0; level < levels.Length; level++)
            {
                GameObject child = Object.Instantiate(levels[level], root.transform);
                float height = level < levels.Length - 1 ? LodHeights[level] : CullHeight;
                lods[level] = new LOD(height, child.GetComponentsInChildren<Renderer>());
            }
            var group = root.AddComponent<LODGroup>();
            group.SetLODs(lods);
            group.RecalculateBounds();
            GameObject prefab = PrefabUtility.SaveAsPrefabAsset(root, output + "/" + model + ".prefab");
            Object.DestroyImmediate(root);
            return prefab;
        }

        static TreeInstance Tree(string[] row, string[] models, Vector3 corner, Vector3 size)
        {
            Vector3 place = new Vector3(Number(row[3]), Number(row[4]), Number(row[5])) - corner;
            return new TreeInstance
            {
                prototypeIndex = System.Array.IndexOf(models, row[2]),
                position = new Vector3(place.x / size.x, place.y / size.y, place.z / size.z),
                rotation = Number(row[6]) * Mathf.Deg2Rad,
                widthScale = Number(row[7]),
                heightScale = Number(row[7]),
                color = Color.white,
                lightmapColor = Color.white,
            };
        }

        static GameObject[] LoadLevels(string folder, string model)
        {
            var levels = new List<GameObject> { Load(folder + "/models/" + model + ".glb") };
            for (int level = 1; level <= LodHeights.Length; level++)
            {
                string path = folder + "/models/" + model + "_lod" + level + ".glb";
                if (File.Exists(path))
                    levels.Add(Load(path));
            }
            return levels.ToArray();
        }

        static GameObject Load(string path)
        {
            var model = AssetDatabase.LoadAssetAtPath<GameObject>(path);
            if (model == null)
                throw new IOException(path + " was not imported. Add the package com.unity.cloud.gltfast.");
            return model;
        }

        // Columns: name, kind, model, x, y, z, yaw, scale. Only the kind can be quoted, and it is not needed.
        static string[][] ReadInstances(string folder)
        {
            string text = Regex.Replace(File.ReadAllText(folder + "/instances.csv"), "\"[^\"]*\"", "");
            return text.Split('\n').Skip(1).Select(line => line.Split(',')).Where(row => row.Length == 8).ToArray();
        }

        // JsonUtility cannot read keys with spaces. The file has one key on each line.
        static string[] Values(string settings, string key)
        {
            string line = Regex.Match(settings, "\"" + key + "\": (.*)").Groups[1].Value;
            return line.Split("[]\", \r".ToCharArray(), System.StringSplitOptions.RemoveEmptyEntries);
        }

        static Vector3 Vector(string settings, string key)
        {
            string[] values = Values(settings, key);
            return new Vector3(Number(values[0]), Number(values[1]), Number(values[2]));
        }

        static float Number(string text)
        {
            return float.Parse(text, CultureInfo.InvariantCulture);
        }
    }
}
#endif
