// Random steps run side by side in one transaction. The model is the list of writes whose promises resolved.
import fc from 'fast-check';
import { DbRecord, transaction } from 'piko-express/db';
import { DataTypes } from 'sequelize';
import { onEachDatabase } from '../support/databases';
import { check } from './seeded';

const write = fc.record({
  by: fc.constantFrom('wrapped', 'defined', 'model', 'sql'),
  fault: fc.constantFrom('none', 'none', 'none', 'validator', 'duplicate', 'hook'),
  // The number of reads before it, which decides how steps interleave.
  delay: fc.nat(2),
});
const groupOf = (step) =>
  fc.record({
    begunByHost: fc.boolean(),
    sideBySide: fc.constantFrom(true, true, false),
    throws: fc.boolean(),
    steps: fc.array(step, { minLength: 1, maxLength: 4 }),
  });
const runs = groupOf(fc.oneof(write, write, groupOf(fc.oneof(write, write, write, groupOf(write)))));

const step = (by, fault = 'none', delay = 0) => ({ by, fault, delay });
const group = (steps, more = {}) => ({ begunByHost: false, sideBySide: true, throws: false, steps, ...more });
const examples = [
  group([step('wrapped', 'validator'), step('model')]),
  group([step('defined', 'duplicate'), step('sql', 'none', 1), step('model')]),
  group([group([step('defined', 'none', 2)], { throws: true }), step('model', 'none', 1)]),
  group([group([step('model', 'none', 2)], { throws: true, begunByHost: true }), step('defined', 'none', 1)]),
  group([step('defined'), step('wrapped', 'duplicate')], { begunByHost: true }),
  group([step('defined'), step('sql', 'duplicate')], { begunByHost: true, sideBySide: false }),
  ...['defined', 'model'].flatMap((by) =>
    [false, true].map((startsLate) =>
      group(
        [
          group([step('model', 'none', 2), step('sql', 'none', 4)], { throws: true }),
          step(by, 'none', 1),
          step('defined', 'none', 2),
        ],
        { begunByHost: true, startsLate },
      ),
    ),
  ),
  group([step('wrapped', 'hook'), step('model', 'none', 1), step('sql', 'none', 2)]),
];

const writesOf = (each) => (each.steps ? each.steps.flatMap(writesOf) : [each]);
const hasFailingGroup = ({ steps = [] }) => steps.some((each) => each.throws || hasFailingGroup(each));
const overlaps = (each) => Boolean(each.steps) && (each.sideBySide || each.steps.some(overlaps));

onEachDatabase(({ db, table }) => {
  const tableName = table('payment');
  const name = { type: DataTypes.STRING(50), unique: true, validate: { notContains: 'validator' } };
  const Payment = db.define('Payment', { name }, { tableName, timestamps: false });
  Payment.afterCreate((row) => (row.name.includes('hook') ? Promise.reject(new Error('hook')) : undefined));
  class Wrapped extends DbRecord.from(Payment) {}
  class Defined extends DbRecord.define({ tableName, schema: { id: 'int', name: 'string' } }) {}
  beforeAll(() => Payment.sync());

  const writers = {
    wrapped: (name, options) => Object.assign(new Wrapped(), { name }).save(options),
    defined: (name, options) => Object.assign(new Defined(db), { name }).save(options),
    model: (name, options) => Payment.create({ name }, options),
    sql: (name, options) => db.query(`INSERT INTO ${tableName} (name) VALUES ($1)`, { ...options, bind: [name] }),
  };

  const undoesHooks = (run) => db.getDialect() === 'postgres' && !run.begunByHost;

  /** Gives the names that must be stored, or `undefined` when the transaction has failed. */
  function perform(run) {
    let count = 0;
    async function take(each, given) {
      if (each.steps) return (await begin(each, given).catch(() => undefined)) ?? [];
      const name = each.fault === 'duplicate' ? 'taken' : `${each.fault} ${++count}`;
      try {
        for (let reads = 0; reads < each.delay; reads++) await Payment.count({ transaction: given });
        return (await writers[each.by](name, { transaction: given })) ? [name] : [];
      } catch (error) {
        // An after hook fails once its row is written.
        return error.message === 'hook' && !(each.by === 'wrapped' && undoesHooks(run)) ? [name] : [];
      }
    }
    function begin({ begunByHost, sideBySide, throws, steps, startsLate }, parent) {
      const task = async (given) => {
        // The layer learns of the host's transaction from a record's first write in it.
        const written = begunByHost && !parent && !startsLate ? [await take(step('defined'), given)] : [];
        if (sideBySide) written.push(...(await Promise.all(steps.map((each) => take(each, given)))));
        else for (const each of steps) written.push(await take(each, given));
        if (parent && throws) throw new Error('undo');
        return written.flat();
      };
      return begunByHost || run.begunByHost ? db.transaction({ transaction: parent }, task) : transaction(db, task);
    }
    return begin(run).catch(() => undefined);
  }

  // With no CLS, `transaction()` cannot see the host's transaction, so only the host nests in it. It does so one level
  // deep, because Sequelize gives a deeper savepoint the name of another.
  const oneLevel = (each) => (each.steps ? { ...each, steps: writesOf(each) } : each);
  const flat = (run) => (run.begunByHost ? { ...run, steps: run.steps.map(oneLevel) } : run);

  test('a write whose promise resolved is there after the commit, or the commit fails', async () => {
    const outcomes = new Set();
    const holds = async (run) => {
      await Payment.destroy({ where: {} });
      await Payment.create({ name: 'taken' });
      const writes = writesOf(run);
      const isPlain = ({ by }) => by === 'model' || by === 'sql';
      // On PostgreSQL, a plain query that fails ends the transaction.
      const aborts =
        db.getDialect() === 'postgres' && writes.some((each) => isPlain(each) && each.fault === 'duplicate');
      const written = await perform(run);
      const stored = (await Payment.findAll()).map((row) => row.name);
      expect(stored.sort()).toEqual(['taken', ...(written ?? [])].sort());
      const undoesHook = undoesHooks(run) && writes.some(({ by, fault }) => by === 'wrapped' && fault === 'hook');
      if (!aborts && !((hasFailingGroup(run) || undoesHook) && overlaps(run))) expect(written).toBeDefined();
      outcomes.add(written ? 'committed' : 'failed');
    };
    const property = fc.asyncProperty(runs.map(flat), holds);
    await check(
      property,
      40,
      examples.map((run) => [run]),
    );
    expect([...outcomes].sort()).toEqual(['committed', 'failed']);
  }, 1_800_000);
});
