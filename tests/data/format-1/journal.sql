-- A journal as release 1.0.0 writes it. Every later release must open it whole.
PRAGMA application_id = 1178944583;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, text TEXT NOT NULL, at_min REAL NOT NULL, at_s REAL NOT NULL,
    user TEXT NOT NULL, order_id TEXT, offer INTEGER
);
INSERT INTO "events" VALUES(1,'journal_opened','Running in mode shift',3.00848400083333328367e+07,1805090400.5,'',NULL,NULL);
INSERT INTO "events" VALUES(2,'order_added','Added from orders.csv: 14.61 t of ore, due 08:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P1',NULL);
INSERT INTO "events" VALUES(3,'order_added','Added from orders.csv: 12.8 t of lime, due 10:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P2',NULL);
INSERT INTO "events" VALUES(4,'order_added','Added from orders.csv: 11.12 t of ore, due 12:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P3',NULL);
INSERT INTO "events" VALUES(5,'order_added','Added from orders.csv: 13.8 t of lime, due 14:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P4',NULL);
INSERT INTO "events" VALUES(6,'planned','Planned, as there was no plan: 4 blends, 0 fills, 0 orders unplanned',30084846.0,1805090401.5,'',NULL,NULL);
INSERT INTO "events" VALUES(7,'offered','Line 1, blend P1: offered: P1 from S1 5752 kg, S2 5858 kg, S5 3000 kg',30084848.0,1805090402.0,'','P1',1);
INSERT INTO "events" VALUES(8,'offered','Tripper, fill of S5: offered: 79000 kg of ore into S5',30084848.0,1805090402.0,'',NULL,2);
INSERT INTO "events" VALUES(9,'shift_approved','Approval 3, until 2027-03-15 14:00: P1 from S1 5752 kg, S2 5858 kg, S5 3000 kg; 79000 kg of ore into S5; P2 from S3 6832 kg, S4 5968 kg; P3 from S1 5476 kg, S2 5644 kg; P4 from S3 7366 kg, S4 6434 kg',30084858.0,1805090404.5,'ana',NULL,NULL);
INSERT INTO "events" VALUES(10,'acknowledged','Line 1, blend P1: covered by approval 3 of the shift''s plan',30084858.0,1805090404.5,'ana','P1',1);
INSERT INTO "events" VALUES(11,'acknowledged','Tripper, fill of S5: covered by approval 3 of the shift''s plan',30084858.0,1805090404.5,'ana',NULL,2);
INSERT INTO "events" VALUES(12,'released','Line 1, blend P1: released',30084858.0,1805090404.5,'','P1',1);
INSERT INTO "events" VALUES(13,'running','Line 1, blend P1: started',30084860.0,1805090405.0,'','P1',1);
INSERT INTO "events" VALUES(14,'offered','Line 1, blend P2: offered: P2 from S3 6832 kg, S4 5968 kg',30084862.0,1805090405.5,'','P2',4);
INSERT INTO "events" VALUES(15,'acknowledged','Line 1, blend P2: covered by approval 3 of the shift''s plan',30084864.0,1805090406.0,'ana','P2',4);
INSERT INTO "events" VALUES(16,'done','Line 1, blend P1: dosed 14.610 t',30084880.0,1805090410.0,'','P1',1);
INSERT INTO "events" VALUES(17,'order_made','Made',30084880.0,1805090410.0,'','P1',NULL);
INSERT INTO "events" VALUES(18,'released','Tripper, fill of S5: released',30084880.0,1805090410.0,'',NULL,2);
INSERT INTO "events" VALUES(19,'running','Tripper, fill of S5: started',30084882.0,1805090410.5,'',NULL,2);
INSERT INTO "events" VALUES(20,'released','Line 1, blend P2: released',30084890.0,1805090412.5,'','P2',4);
INSERT INTO "events" VALUES(21,'running','Line 1, blend P2: started',30084892.0,1805090413.0,'','P2',4);
INSERT INTO "events" VALUES(22,'done','Line 1, blend P2: aborted: a feeder jammed; 2.833 t of 12.800 t was dosed',30084900.0,1805090415.0,'','P2',4);
INSERT INTO "events" VALUES(23,'order_held','Held. Offer 4: aborted: a feeder jammed; 2.833 t of 12.800 t was dosed',30084900.0,1805090415.0,'','P2',NULL);
INSERT INTO "events" VALUES(24,'alarm','P2 ended faulty. Offer 4: aborted: a feeder jammed; 2.833 t of 12.800 t was dosed.',30084900.0,1805090415.0,'',NULL,NULL);
INSERT INTO "events" VALUES(25,'planned','Planned, as S3 holds other than was expected: 2 blends, 0 fills, 0 orders unplanned',30084902.0,1805090415.5,'',NULL,NULL);
INSERT INTO "events" VALUES(26,'offered','Line 1, blend P3: offered: P3 from S1 5476 kg, S2 5644 kg',30084922.0,1805090420.5,'','P3',5);
INSERT INTO "events" VALUES(27,'acknowledged','Line 1, blend P3: acknowledged',30084924.0,1805090421.0,'plant HMI','P3',5);
INSERT INTO "events" VALUES(28,'released','Line 1, blend P3: released',30084950.0,1805090427.5,'','P3',5);
INSERT INTO "events" VALUES(29,'running','Line 1, blend P3: started',30084952.0,1805090428.0,'','P3',5);
INSERT INTO "events" VALUES(30,'silo_use','S5 is out of use. cleaning',30084954.0,1805090428.5,'ana',NULL,NULL);
CREATE TABLE orders (id TEXT PRIMARY KEY, closed_min REAL, record TEXT NOT NULL, crc INTEGER NOT NULL);
INSERT INTO "orders" VALUES('P1',30084880.0,'{"order":{"id":"P1","material":"ore","tonnes":14.61,"due_min":30084960.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0},"status":"made","hold":null,"note":"","dosed":{"tonnes":14.61,"grades":{"Fe":62.000198494182065,"Si":2.5174770704996576}},"refusals":0,"revision":2,"closed_min":30084880.0}',2851281903);
INSERT INTO "orders" VALUES('P2',NULL,'{"order":{"id":"P2","material":"lime","tonnes":12.8,"due_min":30085080.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084890.0},"status":"held","hold":"faulty","note":"Offer 4: aborted: a feeder jammed; 2.833 t of 12.800 t was dosed","dosed":{"tonnes":2.833,"grades":{"Fe":62.42159195199435,"Si":3.5240734204024005}},"refusals":0,"revision":2,"closed_min":null}',1207651431);
INSERT INTO "orders" VALUES('P3',NULL,'{"order":{"id":"P3","material":"ore","tonnes":11.12,"due_min":30085200.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084950.0},"status":"open","hold":null,"note":"","dosed":null,"refusals":0,"revision":1,"closed_min":null}',4120774440);
INSERT INTO "orders" VALUES('P4',NULL,'{"order":{"id":"P4","material":"lime","tonnes":13.8,"due_min":30085320.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30085040.0},"status":"open","hold":null,"note":"","dosed":null,"refusals":0,"revision":1,"closed_min":null}',2617225807);
CREATE TABLE standing (id INTEGER PRIMARY KEY CHECK (id = 1), record TEXT NOT NULL, crc INTEGER NOT NULL);
INSERT INTO "standing" VALUES(1,'{"last_id":5,"settled":{"1":4},"out_of_use":{"S5":"cleaning"},"no_fill_until_min":{},"approval":{"id":3,"user":"ana","until_min":30085320.0,"work":[{"order":{"id":"P4","material":"lime","tonnes":13.8,"due_min":30085320.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30085040.0},"kg":{"S3":7366,"S4":6434},"grades":{"Fe":62.00000000000001,"Si":3.5689505247376316}}]},"doubt":""}',3889519414);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, order_id TEXT, ended_min REAL, ran INTEGER NOT NULL,
    record TEXT NOT NULL, crc INTEGER NOT NULL
);
INSERT INTO "steps" VALUES(1,'P1',30084880.0,1,'{"id":1,"channel":1,"work":{"order":{"id":"P1","material":"ore","tonnes":14.61,"due_min":30084960.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0},"kg":{"S1":5752,"S2":5858,"S5":3000},"grades":{"Fe":62.000198494182065,"Si":2.5174770704996576}},"stock":{"S1":{"material":"ore","tonnes":56.49,"grades":{"Fe":58.98,"Si":2.65}},"S2":{"material":"ore","tonnes":42.4,"grades":{"Fe":64.93,"Si":2.13}},"S5":{"material":"ore","tonnes":4.0,"grades":{"Fe":62.07,"Si":3.02}}},"why":"No open order is due sooner. It should end 1 h 34 min before it is due.","minutes":17.573999999999998,"offered_min":30084848.0,"phase":"done","ack":{"user":"ana","at_min":30084858.0,"at_s":1805090404.5,"approval":3},"after_id":0,"started_min":30084860.0,"ended_min":30084880.0,"outcome":{"result":0,"kg":{"S1":5752,"S2":5858,"S5":3000},"grades":{"Fe":62.000198494182065,"Si":2.5174770704996576}},"note":""}',3014028997);
INSERT INTO "steps" VALUES(2,NULL,NULL,0,'{"id":2,"channel":0,"work":{"silo":"S5","material":"ore","kg":79000},"stock":{"S5":{"material":"ore","tonnes":1.0,"grades":{"Fe":62.07,"Si":3.02}}},"why":"S5 is empty, the plan has no more fills, and ore will be scarcest.","minutes":81.0,"offered_min":30084848.0,"phase":"running","ack":{"user":"ana","at_min":30084858.0,"at_s":1805090404.5,"approval":3},"after_id":0,"started_min":30084882.0,"ended_min":null,"outcome":null,"note":""}',3935851724);
INSERT INTO "steps" VALUES(4,'P2',30084900.0,1,'{"id":4,"channel":1,"work":{"order":{"id":"P2","material":"lime","tonnes":12.8,"due_min":30085080.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084890.0},"kg":{"S3":6832,"S4":5968},"grades":{"Fe":61.99988750000001,"Si":3.5689625}},"stock":{"S3":{"material":"lime","tonnes":51.66,"grades":{"Fe":58.89,"Si":3.9}},"S4":{"material":"lime","tonnes":62.16,"grades":{"Fe":65.56,"Si":3.19}}},"why":"No open order is due sooner. It should end 3 h 1 min before it is due.","minutes":20.496000000000002,"offered_min":30084862.0,"phase":"done","ack":{"user":"ana","at_min":30084864.0,"at_s":1805090406.0,"approval":3},"after_id":1,"started_min":30084892.0,"ended_min":30084900.0,"outcome":{"result":20,"kg":{"S3":1333,"S4":1500},"grades":{"Fe":62.42159195199435,"Si":3.5240734204024005}},"note":"aborted: a feeder jammed; 2.833 t of 12.800 t was dosed"}',2708654392);
INSERT INTO "steps" VALUES(5,'P3',NULL,0,'{"id":5,"channel":1,"work":{"order":{"id":"P3","material":"ore","tonnes":11.12,"due_min":30085200.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084950.0},"kg":{"S1":5476,"S2":5644},"grades":{"Fe":61.99994604316547,"Si":2.3860719424460433}},"stock":{"S1":{"material":"ore","tonnes":50.738,"grades":{"Fe":58.98,"Si":2.65}},"S2":{"material":"ore","tonnes":36.542,"grades":{"Fe":64.93,"Si":2.13}}},"why":"No open order is due sooner. It should end 4 h 21 min before it is due.","minutes":16.932000000000002,"offered_min":30084922.0,"phase":"running","ack":{"user":"plant HMI","at_min":30084924.0,"at_s":1805090421.0,"approval":null},"after_id":4,"started_min":30084952.0,"ended_min":null,"outcome":null,"note":""}',2158663945);
CREATE INDEX orders_by_closing ON orders (closed_min);
CREATE INDEX steps_by_ending ON steps (ended_min);
CREATE INDEX steps_by_order ON steps (order_id);
CREATE INDEX events_by_time ON events (at_min);
CREATE INDEX events_by_order ON events (order_id) WHERE order_id IS NOT NULL;
COMMIT;
