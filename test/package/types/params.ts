import { Controller, Params, type ParamsSpec } from 'piko-express';

declare function schema<Output>(): {
  '~standard': {
    version: 1;
    vendor: string;
    validate(value: unknown): { value: Output };
    types?: { input: unknown; output: Output } | undefined;
  };
};
const anySpec: ParamsSpec = { id: 'int' };
declare const unknownSpec: ParamsSpec;
declare const someType: 'int' | 'string';
const paging = { page: 'int?' } as const;
const paged = Params(paging);
const whole = schema<{ id: number; tag?: string | undefined; filter?: { open?: boolean | undefined } | undefined }>();
type Search = { by: 'id'; id: number } | { by: 'name'; name: string };
type Json = string | Json[] | { [key: string]: Json };
interface Id {
  readonly id: number;
}

export class Agreeing<Extra> extends Controller {
  @Params({ id: 'int', price: 'float', on: 'bool', q: 'string' })
  allAction(_: { id: number; price: number; on: boolean; q: string }) {}
  @Params({ id: 'int' })
  noneAction() {}
  @Params({ id: 'int', page: 'int?' })
  subsetAction(_: Id) {}
  @Params({ id: 'int' })
  extraAction(_: { id: number; slug: string; q?: string; forwarded: Extra }) {}
  @Params({ id: 'int' })
  othersAction(_: { q?: string }) {}
  @Params({ id: 'int' })
  widerAction(_: { id?: number | string }) {}
  @Params({ id: 'int' })
  recordAction(_: Record<string, unknown>) {}
  @Params({ id: 'int' })
  unknownAction(_: unknown) {}
  @Params({ id: 'int' })
  objectAction(_: object) {}
  @Params({ id: 'int' })
  genericAction<T extends Id>(_: T) {}
  @Params({ page: 'int?' })
  defaultAction({ page = 1 } = {}, step = 1) {
    return page + step;
  }
  @Params({ page: 'int?' })
  undefinedAction(_: { page: number | undefined }) {}
  @Params({ page: 'int?' })
  filledAction({ page = 1 }: { page: number }) {
    return page;
  }
  @Params({ id: 'int', order: 'string?' })
  narrowAction(_: { id: number & { brand: 'id' }; order?: 'asc' | 'desc' }) {}
  @Params({ ...paging, id: 'int' })
  protected async spreadAction(_: { id: number; page?: number }) {}
  @paged
  sharedAction(_: { page?: number }) {}
  @Params(anySpec)
  variableAction(_: Id) {}
  @Params(unknownSpec)
  unknownSpecAction(_: Id) {}
  @Params({ id: someType })
  someTypeAction(_: Id) {}
  @Params({ ids: schema<number[]>(), at: schema<Date>(), raw: schema<unknown>() })
  schemasAction(_: { ids: readonly number[]; at: Date; raw: string }) {}
  @Params(whole)
  wholeAction(_: { id: number; tag?: string; filter?: { open?: boolean }; absent?: string }) {}
  @Params(schema<Id>())
  wholeRecordAction(_: Record<string, unknown>) {}
  @Params({ data: schema<Json>() })
  recursiveAction(_: { data: Json }) {}
  @Params(schema<Search>())
  unionAction(_: Search) {}
}

export class Disagreeing extends Controller {
  // @ts-expect-error an int is a number
  @Params({ id: 'int' })
  textAction(_: { id: string }) {}
  // @ts-expect-error parameters come in one object
  @Params({ id: 'int' })
  positionalAction(_id: number) {}
  // @ts-expect-error parameters come in one object, whatever their type
  @Params({ id: 'string' })
  positionalTextAction(_id?: string) {}
  // @ts-expect-error it is not a string when it is there
  @Params({ on: 'bool?' })
  boolAction(_: { on?: string } = {}) {}
  // @ts-expect-error not every value is a string
  @Params({ id: 'int' })
  recordAction(_: Record<string, string>) {}
  // @ts-expect-error the schema gives a list
  @Params({ ids: schema<number[]>() })
  schemaAction(_: { ids: number }) {}
  // @ts-expect-error the schema gives a number
  @Params(whole)
  wholeAction(_: { id: string }) {}
  // @ts-expect-error the action gets only the schema's output
  @Params(whole)
  droppedAction(_: { slug: string }) {}
  // @ts-expect-error a shared decorator keeps its types
  @paged
  sharedAction(_: { page?: string }) {}
}

// Called by hand, or passed on as a plain decorator
declare const descriptor: PropertyDescriptor;
Params({ id: 'int' })(Agreeing.prototype, 'noneAction', descriptor);
export const plain: MethodDecorator = Params({ id: 'int' });
export const wrapped = (spec: ParamsSpec): MethodDecorator => Params(spec);
