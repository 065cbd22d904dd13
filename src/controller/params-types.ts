// How the compiler holds an action's argument against its `@Params`.
import type { StandardSchemaV1 } from '@standard-schema/spec';

interface Casts {
  int: number;
  float: number;
  bool: boolean;
  string: string;
}

/** `never` fits any annotation, so it stands here for a value of which nothing is known. */
type Known<T> = unknown extends T ? never : T;

type IsUnion<T, Whole = T> = T extends unknown ? ([Whole] extends [T] ? false : true) : never;

/**
 * A schema's `a?: T | undefined` has to fit an action's `a?: T` under `exactOptionalPropertyTypes`.
 * `Depth` ends the descent into a recursive type.
 */
type Exact<T, Depth extends 0[] = []> = unknown extends T
  ? never
  : Depth['length'] extends 4
    ? T
    : T extends readonly unknown[] | Record<string, unknown>
      ? { [K in keyof T]: Field<T, K, T[K], [...Depth, 0]> }
      : T;

type Field<Owner, K extends keyof Owner, Value, Depth extends 0[] = []> =
  Record<never, never> extends Pick<Owner, K> ? Exact<Exclude<Value, undefined>, Depth> : Exact<Value, Depth>;

type ValueOf<Type> = [Type] extends [StandardSchemaV1<unknown, infer Output>]
  ? Known<Output>
  : true extends IsUnion<Type>
    ? never
    : Type extends `${infer Name extends keyof Casts}?`
      ? Casts[Name] | undefined
      : Casts[Type & keyof Casts];

/** An action may know more of a string or a number than its cast does, as with a branded id. */
type Narrowed<Value, Asked> = [Value] extends [string] | [number] ? ([Asked] extends [Value] ? Asked : Value) : Value;

/**
 * The values under the names that `Argument` has. One that is not among them is `Other`. One that may be missing fits
 * a required name, since the compiler cannot see the default in `({ page = 1 }: { page: number })`.
 */
type Offered<Values, Argument, Other> = unknown extends Argument
  ? never
  : Argument extends string | number | bigint | boolean | readonly unknown[]
    ? Values
    : true extends IsUnion<Values>
      ? never
      : string extends keyof Argument
        ? { [K in keyof Values]: Exact<Values[K]> }
        : {
            [K in keyof Argument]: Field<
              Argument,
              K,
              K extends keyof Values ? Narrowed<Exclude<Values[K], undefined>, Exclude<Argument[K], undefined>> : Other
            >;
          };

/**
 * What an action that asks for `Argument` is given. Beside a type for each parameter, the query, `forward` or a
 * listener may supply any other. One schema for them all leaves only its output.
 */
type Given<Spec, Argument> = [Spec] extends [StandardSchemaV1<unknown, infer Output>]
  ? unknown extends Output
    ? never
    : Offered<Output, Argument, undefined>
  : true extends IsUnion<Spec> | (string extends keyof Spec ? true : false)
    ? never
    : Offered<{ -readonly [K in keyof Spec]: ValueOf<Spec[K]> }, Argument, never>;

/** The first half finds the action's argument, and the second checks it. */
type Action<Spec, Argument> = ((params: Argument, ...rest: never[]) => unknown) &
  NoInfer<(params: Given<Spec, NonNullable<Argument>>, ...rest: never[]) => unknown>;

/** A method decorator for both of TypeScript's decorator modes. */
export interface ActionDecorator<Spec> {
  <Argument>(target: object, key: string | symbol, descriptor: { value?: Action<Spec, Argument> }): void;
  <Argument>(method: Action<Spec, Argument>, context: ClassMethodDecoratorContext): void;
}
