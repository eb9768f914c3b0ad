// Loading data files. Each is a script that calls `brakeline.receive`.

const SETTINGS = document.currentScript.dataset;
const LIVE = "live" in SETTINGS;
const JAPANESE_SUFFIX = ":ja"; // of a column that holds the Japanese of another
const loads = new Map();
let programme;

class MissingFile extends Error {}

function unpack(value) {
  if (!value?.columns) return value;
  const translated = value.columns.filter((name) => value.columns.includes(name + JAPANESE_SUFFIX));
  return value.rows.map((cells) => {
    const row = {};
    value.columns.forEach((name, index) => (row[name] = cells[index]));
    for (const name of translated) if (row[name + JAPANESE_SUFFIX]) translations.set(row[name], row[name + JAPANESE_SUFFIX]);
    return row;
  });
}

function learn({ japanese = [] }) {
  for (const [english, text] of japanese) translations.set(english, text);
}

window.brakeline = {
  receive(payload) {
    learn(payload);
    document.currentScript.payload = Object.fromEntries(Object.entries(payload).map(([name, value]) => [name, unpack(value)]));
  },
};

function load(path) {
  if (!loads.has(path)) {
    const loading = new Promise((resolve, reject) => {
      const script = h("script", {
        src: path,
        load() {
          resolve(script.payload);
          script.remove();
        },
        error() {
          loads.delete(path);
          reject(new MissingFile(path));
        },
      });
      document.head.append(script);
    });
    loads.set(path, loading);
  }
  return loads.get(path);
}

async function loadProgramme(path) {
  const loaded = await load(path);
  loaded.vehicleById = new Map(loaded.vehicles.map((vehicle) => [vehicle.vehicle_id, vehicle]));
  const facts = new Map(loaded.vehicle_facts.map((row) => [row.vehicle_id, row]));
  loaded.withVehicleFacts = (rows) => (loaded.kept.vehicles.length ? rows.map((row) => ({ ...facts.get(row.vehicle_id), ...row })) : rows);
  programme = loaded;
}

function forgetData() {
  for (const path of [...loads.keys()]) if (path !== SETTINGS.plotly) loads.delete(path);
}

// The reader's own settings outlive the tab. A browser may refuse to store them, and then they do not.
function remembered(name) {
  try {
    return localStorage.getItem(`brakeline ${name}`);
  } catch {
    return null;
  }
}

function remember(name, value) {
  try {
    localStorage.setItem(`brakeline ${name}`, value);
  } catch {
    // see above
  }
}
