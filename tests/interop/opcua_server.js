// A node-opcua server with the variables that it is given: encrypted only, one user, small operation limits.
const readline = require("node:readline");
const ua = require("node-opcua");

const settings = JSON.parse(process.argv[2]);
const say = (message) => console.log(`> ${JSON.stringify(message)}`);
let server, nodes;

async function start({ decoy }) {
  const manager = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${settings.pki}/${name}`, automaticallyAcceptUnknownCertificate: false });
  server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: settings.port,
    serverCertificateManager: manager("server"),
    userCertificateManager: manager("users"),
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map((p) => ua.SecurityPolicy[p]),
    allowAnonymous: false,
    userManager: { isValidUser: (user, password) => user === settings.user && password === settings.password },
    serverCapabilities: { operationLimits: { maxNodesPerRead: 7, maxNodesPerWrite: 3 } },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  // A decoy takes the index that the plant's namespace had, and has variables with the same ids.
  for (const uri of [...(decoy ? ["urn:decoy"] : []), "urn:furnace-edge:plant"]) {
    const namespace = space.registerNamespace(uri);
    nodes = {};
    for (const [id, dataType, value] of settings.variables) {
      const accessLevel = id.startsWith('"Plant"') ? "CurrentRead" : "CurrentRead | CurrentWrite";
      nodes[id] = namespace.addVariable({ nodeId: `s=${id}`, browseName: id, dataType, accessLevel, userAccessLevel: accessLevel });
      nodes[id].setValueFromSource({ dataType, value: uri === "urn:decoy" && dataType === "Float" ? -1 : value });
    }
  }
  await server.start();
  return server.certificateFile;
}

const commands = {
  start,
  stop: () => server.shutdown(0),
  trust: ({ file }) => server.serverCertificateManager.trustCertificate(require("node:fs").readFileSync(file)),
  get: ({ id }) => nodes[id].readValue().value.value,
  status: ({ id, status }) => nodes[id].setValueFromSource(nodes[id].readValue().value, ua.StatusCodes[status]),
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const message = JSON.parse(line);
    say((await commands[message.command](message)) ?? null);
  }
  process.exit(0);
})();
