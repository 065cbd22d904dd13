import { join } from 'node:path';
import ts from 'typescript';

const ROOT = join(__dirname, '../..');
const SOURCE = `
import { AfterDeleteEvent, AfterSaveEvent, BeforeDeleteEvent, BeforeSaveEvent, Column, DbRecord, Table } from 'piko-express/db';
import { DataTypes, Model, type InferAttributes, type Sequelize } from 'sequelize';
declare const db: Sequelize;

@Table({ name: 'contact' })
class Contact extends DbRecord {
  @Column({ primaryKey: true }) id: number | null = null;
  @Column() name = '';
  protected override async beforeSave(insert: boolean) { return super.beforeSave(insert); }
  protected override async validate() {}
}
class Note extends DbRecord {
  static schema = { id: DbRecord.TYPE_INT, price: { type: DbRecord.TYPE_DECIMAL, scale: 3 } };
}
class Tag extends DbRecord.define({ tableName: 'tag', schema: { id: 'int', label: 'string?' } }) {}
class TypedModel extends Model<InferAttributes<TypedModel>> { declare email: string; }
class Typed extends DbRecord.from(TypedModel) {}
class DeclaredModel extends Model { declare email: string; }
class Declared extends DbRecord.from(DeclaredModel) {}
class Loose extends DbRecord.from(db.define('Loose', { email: DataTypes.STRING })) { declare email: string; }

new Contact().on(BeforeSaveEvent, (event) => (event.isValid = event.insert && event.record.name !== ''));
new Tag().on(AfterSaveEvent, ({ record }) => record.label?.length);
new Typed().on(BeforeDeleteEvent, (event) => (event.isValid = event.record.email !== ''));
new Contact().on(AfterDeleteEvent, (event: AfterDeleteEvent<Contact>) => event.record.name);
new Contact().on(class { own = 1; }, (event) => event.own);
export const emails: string[] = [new Typed().email, new Declared().email, new Loose().email];
export const classes: (typeof DbRecord)[] = [Contact, Note, Tag, Typed, Declared, Loose];
export const tags: Promise<Tag[]> = Tag.findAll({ include: { model: Contact, as: 'owner' } });
// @ts-expect-error
new Tag().label.length;
// @ts-expect-error
new Typed().email = 1;
// @ts-expect-error
new Loose().save(1);
`;

it.each([false, true])(
  'types records and their listeners with experimentalDecorators: %p',
  (experimentalDecorators) => {
    const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
    const options = { ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options, experimentalDecorators };
    const file = join(__dirname, 'usage.ts');
    const host = ts.createCompilerHost(options);
    host.readFile = (name) => (name === file ? SOURCE : ts.sys.readFile(name));
    const program = ts.createProgram([file], options, host);
    const usage = program.getSourceFile(file);
    expect(usage.text).toBe(SOURCE);
    expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program, usage), host)).toBe('');
  },
);
