import { Behavioral, Event, EventHandler, withBehaviors, withEvents } from 'piko-express';

class Saved extends Event {
  log = [];
}
class Parent {
  constructor(public name = '') {}
}
const note = (text) => (event) => event.log.push(text);

describe.each([
  ['EventHandler', EventHandler],
  ['withEvents', withEvents(Parent)],
])('%s', (_name, Type) => {
  test('listeners run by priority, then in the order added, on the very event', () => {
    const handler = new Type().on(Saved, note('b')).on(Saved, note('d'), -1).on(Saved, note('c'));
    const event = new Saved();
    expect(handler.on(Saved, note('a'), 5).trigger(event)).toBe(event);
    expect(event.log).toEqual(['a', 'b', 'c', 'd']);
    expect(new Type().trigger(new Saved()).log).toEqual([]);
  });

  test.each(['trigger', 'triggerAsync'])('stopPropagation() ends %s()', async (method) => {
    const handler = new Type().on(Saved, note('a')).on(Saved, (event) => event.stopPropagation());
    expect((await handler.on(Saved, note('b'))[method](new Saved())).log).toEqual(['a']);
  });

  test('off() removes one listener, or all', () => {
    const first = note('a');
    const handler = new Type().on(Saved, first).on(Saved, note('b'));
    expect(handler.off(Saved, first).trigger(new Saved()).log).toEqual(['b']);
    expect(handler.off(Saved).trigger(new Saved()).log).toEqual([]);
  });

  test('triggerAsync() waits for each listener, and rejects when one does', async () => {
    const handler = new Type().on(Saved, (event) => new Promise(setImmediate).then(() => event.log.push('slow')));
    expect((await handler.on(Saved, note('fast')).triggerAsync(new Saved())).log).toEqual(['slow', 'fast']);
    handler.on(Saved, () => Promise.reject(new Error('no')));
    await expect(handler.triggerAsync(new Saved())).rejects.toThrow('no');
  });
});

describe.each([
  ['Behavioral', Behavioral],
  ['withBehaviors', withBehaviors(Parent)],
])('%s', (_name, Type) => {
  test('a behavior is a method of one object until it is detached', () => {
    const object = new Type().attachBehavior('pair', function (value) {
      return [this, value];
    });
    expect(object.pair(1)[0]).toBe(object);
    expect(object.pair(1)[1]).toBe(1);
    expect(Object.keys(object.behaviors)).toEqual(['pair']);
    expect(new Type().pair).toBeUndefined();
    object.detachBehavior('pair');
    expect(object.pair).toBeUndefined();
  });

  test.each(['attachBehavior', 'constructor', '__proto__'])('a behavior cannot replace %s', (name) => {
    expect(() => new Type().attachBehavior(name, () => 1)).toThrow('E_BEHAVIOR_CONFLICT');
  });
});

test('mixins stack, and keep the parent and its constructor', () => {
  const object = new (withEvents(withBehaviors(Parent)))('ann');
  expect(object).toBeInstanceOf(Parent);
  object.on(Saved, note(object.name)).attachBehavior('save', () => object.trigger(new Saved()));
  expect(object.save().log).toEqual(['ann']);
});
