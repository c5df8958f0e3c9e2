// A plant HMI on node-opcua: reads a level and the waiting offer, and acknowledges it.
const ua = require("node-opcua");

const settings = JSON.parse(process.argv[2]);

(async () => {
  const client = ua.OPCUAClient.create({
    clientCertificateManager: new ua.OPCUACertificateManager({ rootFolder: settings.pki }),
    connectionStrategy: { maxRetry: 0 },
  });
  await client.connect(settings.url);
  const session = await client.createSession();
  const index = (await session.readNamespaceArray()).indexOf("urn:furnace-edge:plant");
  const node = (id) => ({ nodeId: `ns=${index};s=${id}`, attributeId: ua.AttributeIds.Value });
  const ids = ['"Plant"."Silo"[7]."Tonnes"', '"Edge"."Line"[1]."Order"', '"Edge"."Line"[1]."OfferId"'];
  const [tonnes, order, offer] = (await session.read(ids.map(node))).map((found) => found.value.value);
  const value = { value: { dataType: ua.DataType.Int32, value: offer } };
  const status = await session.write({ ...node('"Hmi"."Line"[1]."AckId"'), value });
  await session.close();
  await client.disconnect();
  console.log(`> ${JSON.stringify({ tonnes, order, offer, acknowledged: status.isGood() })}`);
  process.exit(0);
})();
