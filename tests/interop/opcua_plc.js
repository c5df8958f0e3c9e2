// A node-opcua server with the habits of real PLCs and gateways. Its ids are numbers, given out in order.
const readline = require("node:readline");
const ua = require("node-opcua");

const settings = JSON.parse(process.argv[2]);
const values = {};
const state = { reads: 0, busyMs: 0, onRead: null, writes: [], types: {}, tops: [] };
let server, namespace;

async function start({ secure }) {
  const manager = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${settings.pki}/${name}`, automaticallyAcceptUnknownCertificate: true });
  server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: settings.port,
    serverCertificateManager: manager("server"),
    userCertificateManager: manager("users"),
    securityModes: [secure ? ua.MessageSecurityMode.SignAndEncrypt : ua.MessageSecurityMode.None],
    securityPolicies: [secure ? ua.SecurityPolicy.Basic256Sha256 : ua.SecurityPolicy.None],
    disableDiscovery: secure,
    serverCapabilities: { operationLimits: { maxNodesPerBrowse: 9, maxNodesPerTranslateBrowsePathsToNodeIds: 11 } },
  });
  await server.initialize();
  namespace = server.engine.addressSpace.registerNamespace("urn:furnace-edge:plant");
  await server.start();
  return server.certificateFile;
}

// Replaces all nodes, as a download does. Sessions stay up.
function download({ nodes }) {
  const space = server.engine.addressSpace;
  for (const node of state.tops.reverse()) if (space.findNode(node.nodeId)) space.deleteNode(node);
  const made = {};
  state.tops = nodes.map(({ key, parent, name, id, type, array }) => {
    const place = parent ? { componentOf: made[parent] } : { organizedBy: space.rootFolder.objects };
    const common = { ...place, browseName: name, nodeId: `i=${id}` };
    if (!type) return (made[key] = namespace.addObject(common));
    const structure = state.types[type];
    const arrayType = array ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
    const get = () => {
      state.reads++;
      for (const until = performance.now() + state.busyMs; performance.now() < until; );
      if (state.onRead?.key === key) Object.assign(values, state.onRead.values), (state.onRead = null);
      if (!structure) return new ua.Variant({ dataType: type, arrayType, value: values[key] });
      const build = (members) => space.constructExtensionObject(structure, members);
      const value = array ? values[key].map(build) : build(values[key]);
      return new ua.Variant({ dataType: "ExtensionObject", arrayType, value });
    };
    // A write is only passed on. It shows when the test's PLC has taken it.
    const set = ({ value }) => {
      state.writes.push([key, JSON.parse(JSON.stringify(value, (_, v) => (ArrayBuffer.isView(v) ? [...v] : v)))]);
      return ua.StatusCodes.Good;
    };
    const shape = { dataType: structure ?? type, valueRank: array ? 1 : -1, minimumSamplingInterval: 0 };
    return (made[key] = namespace.addVariable({ ...common, ...shape, value: { get, set } }));
  });
}

async function define({ name, members }) {
  const partialDefinition = members.map(([name, type, array]) => ({
    name,
    dataType: state.types[type]?.nodeId ?? ua.resolveNodeId(type),
    valueRank: array ? 1 : -1,
  }));
  const type = namespace.createDataType({ browseName: name, isAbstract: false, subtypeOf: "Structure", partialDefinition });
  const encoding = namespace.addObject({ browseName: { name: "Default Binary", namespaceIndex: 0 }, typeDefinition: "DataTypeEncodingType" });
  type.addReference({ referenceType: "HasEncoding", nodeId: encoding });
  state.types[name] = type;
}

const commands = {
  start,
  download,
  define,
  async compile() {
    server.engine.addressSpace.$$extraDataTypeManager = undefined; // It holds only the types of the start.
    await ua.ensureDatatypeExtracted(server.engine.addressSpace);
  },
  behave: ({ busyMs = 0, onRead = null }) => void Object.assign(state, { busyMs, onRead, reads: 0 }),
  reads: () => state.reads,
  exchange: (message) => (Object.assign(values, message.values), state.writes.splice(0)),
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const message = JSON.parse(line);
    console.log(`> ${JSON.stringify((await commands[message.command](message)) ?? null)}`);
  }
  process.exit(0);
})();
