-- An archive as release 1.1.0 writes it. Every later release must open it whole.
PRAGMA application_id = 1178944577;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE alarms (
        raised_min REAL NOT NULL, key TEXT NOT NULL, raised_s REAL NOT NULL, priority TEXT NOT NULL,
        ended_min REAL, record TEXT NOT NULL, crc INTEGER NOT NULL, UNIQUE (raised_min, key, raised_s)
    );
INSERT INTO "alarms" VALUES(30084900.0,'silo:S5',1805090415.0,'medium',30084904.0,'{"key":"silo:S5","priority":"medium","title":{"text":"S5 cannot be trusted","wording":["{silo} cannot be trusted",{"silo":"S5"}]},"cause":"Its level has bad quality","raised_min":30084900.0,"raised_s":1805090415.0,"acknowledged":{"user":"ana","at_min":30084902.0,"shelved_min":null},"shelvings":[{"user":"ana","at_min":30084903.0,"shelved_min":15.0}],"cleared_min":30084904.0,"returned_min":null}',958943208);
CREATE TABLE archives (record TEXT NOT NULL, crc INTEGER NOT NULL);
INSERT INTO "archives" VALUES('{"name":"before-2027-03-15-0705-51a5e70b.sqlite","before_min":30084905.0,"extents":{"events":{"rows":30,"first":1.0,"last":30.0,"first_min":30084840.008333333,"last_min":30084904.0},"steps":{"rows":3,"first":1.0,"last":4.0,"first_min":30084878.0,"last_min":30084904.0},"alarms":{"rows":1,"first":30084900.0,"last":30084900.0,"first_min":30084900.0,"last_min":30084900.0}},"last_cursor":"30-d49fd73547a9e7bd"}',88978846);
CREATE TABLE events (
    seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, text TEXT NOT NULL, at_min REAL NOT NULL, at_s REAL NOT NULL,
    user TEXT NOT NULL, order_id TEXT, offer INTEGER
, wording TEXT);
INSERT INTO "events" VALUES(1,'journal_opened','Running in mode shift',3.00848400083333328367e+07,1805090400.5,'',NULL,NULL,NULL);
INSERT INTO "events" VALUES(2,'order_added','Added from orders.csv: 14.61 t of ore, due 08:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P1',NULL,NULL);
INSERT INTO "events" VALUES(3,'order_added','Added from orders.csv: 12.8 t of lime, due 10:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P2',NULL,NULL);
INSERT INTO "events" VALUES(4,'order_added','Added from orders.csv: 11.12 t of ore, due 12:00 (Fe 60/62/64, Si -/3/4.5)',3.00848400083333328367e+07,1805090400.5,'site file','P3',NULL,NULL);
INSERT INTO "events" VALUES(5,'planned','Planned, as there was no plan: 3 blends, 0 fills, 0 orders unplanned',30084846.0,1805090401.5,'',NULL,NULL,NULL);
INSERT INTO "events" VALUES(6,'offered','Line 1, blend P3: offered: P3 from S1 3795 kg, S2 4485 kg, S5 2840 kg',30084848.0,1805090402.0,'','P3',1,NULL);
INSERT INTO "events" VALUES(7,'acknowledged','Line 1, blend P3: acknowledged',30084858.0,1805090404.5,'plant HMI','P3',1,NULL);
INSERT INTO "events" VALUES(8,'released','Line 1, blend P3: released',30084858.0,1805090404.5,'','P3',1,NULL);
INSERT INTO "events" VALUES(9,'running','Line 1, blend P3: started',30084862.0,1805090405.5,'','P3',1,NULL);
INSERT INTO "events" VALUES(10,'offered','Line 1, blend P2: offered: P2 from S3 6631 kg, S4 6169 kg',30084864.0,1805090406.0,'','P2',2,NULL);
INSERT INTO "events" VALUES(11,'done','Line 1, blend P3: dosed 11.120 t',30084878.0,1805090409.5,'','P3',1,NULL);
INSERT INTO "events" VALUES(12,'order_made','Made',30084878.0,1805090409.5,'','P3',NULL,NULL);
INSERT INTO "events" VALUES(13,'sample_added','Sample L1 of P3, from lab.csv: Fe 62.1',30084880.0,1805090410.0,'ana','P3',NULL,NULL);
INSERT INTO "events" VALUES(14,'calendar_entered','Entry stop-1: Tripper stops from 16:40 to 17:40 (belt)',30084882.0,1805090410.5,'ana',NULL,NULL,NULL);
INSERT INTO "events" VALUES(15,'calendar_entered','Entry truck-1: 40 t of lime at 11:40',30084882.0,1805090410.5,'ana',NULL,NULL,NULL);
INSERT INTO "events" VALUES(16,'calendar_entered','Entry none-1: No ore until 08:40 (rain)',30084882.0,1805090410.5,'ana',NULL,NULL,NULL);
INSERT INTO "events" VALUES(17,'order_added','Added from typed: 14.61 t of charge, due 2027-03-18 18:00 (Fe 60/62/64, Si -/3/4.5; ore 60 to 80%; lime 20 to 40%; S5 not used; priority 2)',30084884.0,1805090411.0,'ana','C1',NULL,NULL);
INSERT INTO "events" VALUES(18,'planned','Planned, as the calendar changed: 1 blends, 0 fills, 0 orders unplanned',30084884.0,1805090411.0,'',NULL,NULL,NULL);
INSERT INTO "events" VALUES(19,'planned','Planned, as the orders changed: 2 blends, 0 fills, 0 orders unplanned',30084888.0,1805090412.0,'',NULL,NULL,NULL);
INSERT INTO "events" VALUES(20,'shift_approved','Approval 3, until 2027-03-15 14:00: P2 from S3 6631 kg, S4 6169 kg; P1 from S1 6873 kg, S2 7737 kg; C1 from S1 1095 kg, S2 7671 kg, S3 5844 kg',30084890.0,1805090412.5,'ana',NULL,NULL,NULL);
INSERT INTO "events" VALUES(21,'acknowledged','Line 1, blend P2: covered by approval 3 of the shift''s plan',30084890.0,1805090412.5,'ana','P2',2,NULL);
INSERT INTO "events" VALUES(22,'released','Line 1, blend P2: released',30084890.0,1805090412.5,'','P2',2,NULL);
INSERT INTO "events" VALUES(23,'running','Line 1, blend P2: started',30084894.0,1805090413.5,'','P2',2,NULL);
INSERT INTO "events" VALUES(24,'offered','Line 1, blend P1: offered: P1 from S1 6873 kg, S2 7737 kg',30084896.0,1805090414.0,'','P1',4,NULL);
INSERT INTO "events" VALUES(25,'acknowledged','Line 1, blend P1: covered by approval 3 of the shift''s plan',30084898.0,1805090414.5,'ana','P1',4,NULL);
INSERT INTO "events" VALUES(26,'done','Line 1, blend P2: aborted: a feeder jammed (S3); 4.167 t of 12.800 t was dosed',30084904.0,1805090416.0,'','P2',2,NULL);
INSERT INTO "events" VALUES(27,'silo_check','The feeder of S3 stopped during blend P2',30084904.0,1805090416.0,'','P2',NULL,NULL);
INSERT INTO "events" VALUES(28,'order_held','Held. Offer 2: aborted: a feeder jammed (S3); 4.167 t of 12.800 t was dosed',30084904.0,1805090416.0,'','P2',NULL,NULL);
INSERT INTO "events" VALUES(29,'withdrawn','Line 1, blend P1: taken back, as Line 1 holds the unfinished batch of P2',30084904.0,1805090416.0,'','P1',4,NULL);
INSERT INTO "events" VALUES(30,'alarm','P2 ended faulty. Offer 2: aborted: a feeder jammed (S3); 4.167 t of 12.800 t was dosed. Line 1 makes nothing else until then.',30084904.0,1805090416.0,'',NULL,NULL,NULL);
CREATE TABLE orders (id TEXT PRIMARY KEY, closed_min REAL, record TEXT NOT NULL, crc INTEGER NOT NULL);
INSERT INTO "orders" VALUES('P3',30084878.0,'{"order":{"id":"P3","material":"ore","tonnes":11.12,"due_min":30085200.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0,"mix":{},"draws":{},"priority":1.0},"status":"made","hold":null,"note":"","dosed":{"tonnes":11.12,"grades":{"Fe":61.99987498651079,"Si":2.5347661870503595},"moisture_pct":0.0,"silo_kg":{"S1":3795,"S2":4485,"S5":2840},"material_kg":{"ore":11120}},"refusals":0,"revision":2,"closed_min":30084878.0,"line":null}',1587387938);
CREATE TABLE samples (
        seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, order_id TEXT, at_min REAL NOT NULL,
        waiting INTEGER NOT NULL, record TEXT NOT NULL, crc INTEGER NOT NULL
    );
INSERT INTO "samples" VALUES(1,'L1','P3',30084880.0,0,'{"sample":{"id":"L1","order":"P3","silo":null,"taken_min":null,"grades":{"Fe":62.1},"below":{},"moisture_pct":null},"source":"lab.csv","user":"ana","received_min":30084880.0,"at_min":30084880.0,"state":"used","note":"","material":"ore","predicted":{"Fe":61.9998750507658,"Si":2.5347661870503595},"sd":{"Fe":0.1537206870350929},"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"breaches":[]}',2535374236);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, order_id TEXT, ended_min REAL, ran INTEGER NOT NULL,
    record TEXT NOT NULL, crc INTEGER NOT NULL
);
INSERT INTO "steps" VALUES(1,'P3',30084878.0,1,'{"id":1,"channel":1,"work":{"order":{"id":"P3","material":"ore","tonnes":11.12,"due_min":30085200.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0,"mix":{},"draws":{},"priority":1.0},"kg":{"S1":3795,"S2":4485,"S5":2840},"grades":{"Fe":61.99987498651079,"Si":2.5347661870503595},"risk":0.0,"sd":{"Fe":0.11660243872307323,"Si":0.0}},"stock":{"S1":{"material":"ore","tonnes":56.49,"grades":{"Fe":58.83325,"Si":2.65},"moisture_pct":0.0},"S2":{"material":"ore","tonnes":42.4,"grades":{"Fe":64.695172,"Si":2.13},"moisture_pct":0.0},"S5":{"material":"ore","tonnes":4.0,"grades":{"Fe":61.974852,"Si":3.02},"moisture_pct":0.0}},"why":"It goes before 2 orders due sooner, making none late. It should end 5 h 39 min before it is due.","minutes":13.455,"offered_min":30084848.0,"phase":"done","ack":{"user":"plant HMI","at_min":30084858.0,"at_s":1805090404.5,"approval":null,"pressed":{"wall_s":1805090403.5,"tick":1003.5}},"after_id":0,"started_min":30084862.0,"ended_min":30084878.0,"outcome":{"result":0,"kg":{"S1":3795,"S2":4485,"S5":2840},"grades":{"Fe":61.99987498651079,"Si":2.5347661870503595}},"note":"","offered":{"wall_s":1805090402.0,"tick":1002.0}}',605259000);
INSERT INTO "steps" VALUES(2,'P2',30084904.0,1,'{"id":2,"channel":1,"work":{"order":{"id":"P2","material":"lime","tonnes":12.8,"due_min":30085080.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0,"mix":{},"draws":{},"priority":1.0},"kg":{"S3":6631,"S4":6169},"grades":{"Fe":61.999924253906244,"Si":3.5578132812499996},"risk":0.0,"sd":{"Fe":0.14024941878614536,"Si":0.0}},"stock":{"S3":{"material":"lime","tonnes":51.66,"grades":{"Fe":58.956077,"Si":3.9},"moisture_pct":0.0},"S4":{"material":"lime","tonnes":62.16,"grades":{"Fe":65.271727,"Si":3.19},"moisture_pct":0.0}},"why":"It goes before 1 order due sooner, making none late. It should end 3 h 4 min before it is due.","minutes":19.893,"offered_min":30084864.0,"phase":"done","ack":{"user":"ana","at_min":30084890.0,"at_s":1805090412.5,"approval":3,"pressed":{"wall_s":1805090412.5,"tick":1012.5}},"after_id":1,"started_min":30084894.0,"ended_min":30084904.0,"outcome":{"result":20,"kg":{"S3":2000,"S4":2167},"grades":{"Fe":62.240457501559874,"Si":3.5307727381809455}},"note":"aborted: a feeder jammed (S3); 4.167 t of 12.800 t was dosed","offered":{"wall_s":1805090406.0,"tick":1006.0}}',2806178405);
INSERT INTO "steps" VALUES(4,'P1',30084904.0,0,'{"id":4,"channel":1,"work":{"order":{"id":"P1","material":"ore","tonnes":14.61,"due_min":30084960.0,"spec":{"Fe":{"min":60.0,"target":62.0,"max":64.0},"Si":{"min":null,"target":3.0,"max":4.5}},"release_min":30084840.0,"mix":{},"draws":{},"priority":1.0},"kg":{"S1":6873,"S2":7737},"grades":{"Fe":62.00017719075975,"Si":2.3746242299794655},"risk":0.0,"sd":{"Fe":0.10282538520100934,"Si":0.0}},"stock":{"S1":{"material":"ore","tonnes":52.695,"grades":{"Fe":58.889855,"Si":2.65},"moisture_pct":0.0},"S2":{"material":"ore","tonnes":37.915,"grades":{"Fe":64.763166,"Si":2.13},"moisture_pct":0.0}},"why":"No planned order is due sooner. It should end 22 min before it is due.","minutes":23.211000000000002,"offered_min":30084896.0,"phase":"withdrawn","ack":{"user":"ana","at_min":30084898.0,"at_s":1805090414.5,"approval":3,"pressed":{"wall_s":1805090414.5,"tick":1014.5}},"after_id":0,"started_min":null,"ended_min":30084904.0,"outcome":null,"note":"Line 1 holds the unfinished batch of P2","offered":{"wall_s":1805090414.0,"tick":1014.0}}',312241986);
CREATE INDEX orders_by_closing ON orders (closed_min);
CREATE INDEX steps_by_ending ON steps (ended_min);
CREATE INDEX steps_by_order ON steps (order_id);
CREATE INDEX events_by_time ON events (at_min);
CREATE INDEX events_by_order ON events (order_id) WHERE order_id IS NOT NULL;
CREATE INDEX samples_by_time ON samples (at_min);
CREATE INDEX samples_by_order ON samples (order_id) WHERE order_id IS NOT NULL;
CREATE INDEX samples_waiting ON samples (seq) WHERE waiting;
CREATE INDEX events_of_hand_over ON events (at_min) WHERE kind IN ('hand_over', 'hand_over_read');
COMMIT;
