// A plant HMI on nodes7: reads a level and the waiting offer, and acknowledges it.
const NodeS7 = require("nodes7");

const settings = JSON.parse(process.argv[2]);
const tags = { tonnes: "DB1,REAL178", order: "DB2,S8.32", offer: "DB2,DINT4" };
const plc = new NodeS7({ silent: true });

plc.initiateConnection({ host: "127.0.0.1", port: settings.port, rack: 0, slot: 1, timeout: 30000 }, (error) => {
  if (error) throw error;
  plc.addItems(Object.values(tags));
  plc.readAllItems((bad, values) => {
    if (bad) throw new Error(JSON.stringify(values));
    const seen = Object.fromEntries(Object.entries(tags).map(([name, address]) => [name, values[address]]));
    plc.writeItems("DB3,DINT2", seen.offer, (refused) => {
      console.log(`> ${JSON.stringify({ ...seen, acknowledged: !refused })}`);
      process.exit(0);
    });
  });
});
