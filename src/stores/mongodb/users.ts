import * as v from 'valibot'
import { type OwnerProvider, passwordFieldsAmong, plainName } from '../../contracts/owner-provider.ts'
import { withShortcut } from '../../data/shortcuts.ts'
import { fixedWhile } from '../../data/tenants.ts'
import { isSecretName } from '../../owners/secret-names.ts'
import { badOption, callback, group, parseOptions, text } from '../../values/option.ts'
import { hasMethods } from '../genuine.ts'
import { findByLogin, type Search } from '../login-search.ts'
import { softDeleteKind } from '../sql/columns/soft-deletes.ts'
import { type Doc, type DriverCollection, is } from './collection.ts'
import { ANY_CASE, usersSource } from './source.ts'
import { collectionReader, type MongooseModel, modelReader, type UserReader } from './user-readers.ts'

/** A model of Mongoose, or a `Collection` of the `mongodb` package, whose documents are `User`. */
export type MongoUserSource<User> =
  | { new (): User; modelName: string }
  | { collectionName: string; findOneAndDelete(filter: never): Promise<User | null> }

/** The options of `mongoUsers`. They name fields at the top of a document. */
export interface MongoUsersOptions<User extends object = object> {
  /** The field that holds the id: an ObjectId, a UUID, a string or an integer. Default: `_id`. */
  idField?: string
  /** The field that people log in by, such as `username` or `phone`. The routes read a field of this name. */
  loginField?: string
  /** That field, if clients send it as `email`, or as another `loginField`. Default: `loginField`, or `email`. */
  emailField?: string
  /** The field that holds the password hash. Default: one with a usual name, such as `password` or `passwordHash`. */
  passwordField?: string
  /** More fields to keep out of JSON and logs. */
  hidden?: readonly string[]
  /** The only fields that JSON and logs show. */
  visible?: readonly string[]
  /** Gives the user's JSON another form. It gets the fields that are not hidden. */
  toJson?(visible: Record<string, unknown>): unknown
  /** Whether the user may get in, by token, session, refresh or login. Only `true` lets them in. */
  isActive?(user: User): boolean | PromiseLike<boolean>
  /**
   * Whether a document that is marked as deleted counts as gone. By default it does, if it has a field such as
   * `deletedAt`. `true` insists that a model has one, and a string names it.
   */
  softDeletes?: boolean | string
}

const field = v.pipe(text, v.regex(/^[^$.][^.]*$/, 'must name a field at the top of a document, with no dot'))

const options = group({
  idField: v.optional(field, '_id'),
  loginField: v.optional(field),
  emailField: v.optional(field),
  passwordField: v.optional(field),
  hidden: v.optional(v.array(field), []),
  visible: v.optional(v.array(field)),
  toJson: v.optional(callback<(visible: Doc) => unknown>()),
  isActive: v.optional(callback<(user: object) => boolean>()),
  softDeletes: v.optional(v.union([v.boolean(), field], 'must be true, false or the name of a field')),
})

type Settings = v.InferOutput<typeof options>

const isRememberField = (name: string): boolean => plainName(name) === 'remembertoken'

function deletedMarks({ softDeletes }: Settings, fields: string[]): string[] {
  return typeof softDeletes === 'string' ? [softDeletes] : softDeletes === false ? [] : fields.filter(softDeleteKind)
}

/** A model knows its fields, so the options are checked against them. */
function readerOfModel(model: MongooseModel, settings: Settings, fields: string[]): UserReader {
  for (const [option, name] of Object.entries(settings)) {
    if (typeof name === 'string' && !fields.includes(name))
      throw badOption(`mongoUsers option "${option}"`, `names no field. The fields are: ${fields.join(', ')}`)
  }
  if (settings.softDeletes && deletedMarks(settings, fields).length === 0) {
    throw badOption('mongoUsers option "softDeletes"', 'finds no field such as deletedAt. Give the name of the field.')
  }
  const { passwordField, hidden, visible } = settings
  const isSecret = (name: string, isUnselected: boolean): boolean =>
    name === passwordField ||
    hidden.includes(name) ||
    ((isUnselected || isSecretName(name)) && !visible?.includes(name))
  return modelReader(model, { passwordField, fields, isSecret })
}

/**
 * Reads users, or another kind of owner, from the app's own collection. With a model of Mongoose, `auth.user` is a
 * document of that model, and its `find` hooks apply.
 *
 * @example
 * createSanctum({ store: mongoStore(db), users: mongoUsers(db.collection<User>('users')) })
 */
export function mongoUsers<User extends object>(
  source: MongoUserSource<User>,
  usersOptions?: MongoUsersOptions<NoInfer<User>>,
): OwnerProvider<User> {
  const given = parseOptions(options, usersOptions, 'mongoUsers')
  const model = hasMethods(source, 'find', 'hydrate') ? (source as unknown as MongooseModel) : undefined
  // Mongoose's own collections have `conn`. Until it connects, their `find` gives no cursor.
  if (!model && (!hasMethods(source, 'find', 'updateOne') || Object(source).conn)) {
    throw badOption('the first argument of mongoUsers', "must be a Mongoose model, or the driver's db.collection(name)")
  }
  const paths = model && Object.keys(model.schema.paths).filter((path) => !path.includes('.'))
  const settings = { ...given, passwordField: given.passwordField ?? passwordFieldsAmong(paths ?? [])[0] }
  const { idField, emailField, passwordField, hidden, visible, toJson, isActive } = settings
  const loginField = settings.loginField ?? emailField
  const storedLogin = emailField ?? loginField ?? 'email'
  const { name, stored, isFixed, read, fieldsOf } =
    model && paths
      ? readerOfModel(model, settings, paths)
      : collectionReader(source as unknown as DriverCollection, passwordField)

  const namesOf = (user: Doc): string[] => paths ?? Object.keys(user)
  const isLive = (user: Doc): boolean =>
    deletedMarks(settings, namesOf(user)).every((mark) => [null, false, 0].includes((user[mark] ?? null) as null))

  async function findMany(ids: string[]): Promise<Doc[]> {
    // A collation or a cast may match an id that is spelled differently, and that is someone else's.
    const byId = new Map(ids.map((id): [string, Doc[]] => [String(id), []]))
    for (const user of await read(idField, [...byId.keys()]))
      if (isLive(user)) byId.get(String(user[idField]))?.push(user)
    // The number 7 and the string "7" are two users with one id. A credential does not say whose it is.
    return [...byId.values()].flatMap((users) => (users.length === 1 ? users : []))
  }

  // A collation finds the other spellings, so that no text of a client's becomes a pattern.
  const byLogin = async (spellings: string[], search: Search): Promise<Doc[]> =>
    (await read(storedLogin, spellings.map(String), search === 'any_case' ? ANY_CASE : undefined)).filter(isLive)

  /** The user is read first, so a model's hooks have their say in who may be written to. */
  async function updatePassword(id: string, newHash: string, oldHash: string | null): Promise<void> {
    const [user] = await findMany([id])
    if (!user) return
    const target = passwordField ?? passwordFieldsAmong(namesOf(user))[0] ?? (model ? undefined : 'password')
    if (!target) throw new Error('the model has no field for a password. Name it in passwordField of mongoUsers.')
    const isUnchanged = { _id: { $eq: fieldsOf(user)._id }, [target]: oldHash === null ? null : is(oldHash) }
    await stored.set(isUnchanged, { [target]: newHash })
  }

  async function updateRememberToken(id: string, token: string): Promise<void> {
    const [user] = await findMany([id])
    const target = user && namesOf(user).find(isRememberField)
    if (target) await stored.set({ _id: { $eq: fieldsOf(user)._id } }, { [target]: token })
  }

  const methods = {
    find: async (id: string) => (await findMany([id]))[0] as User | undefined,
    findMany: findMany as (ids: string[]) => Promise<User[]>,
    findByEmail: findByLogin<User>(storedLogin, byLogin, isActive),
    updatePassword,
    updateRememberToken,
  }
  const forDoctor = { mongoSource: () => usersSource(stored, name, idField, storedLogin) }
  return {
    madeBy: 'mongoUsers',
    idField,
    hidden,
    ...(passwordField && { passwordField }),
    ...(loginField && { loginField }),
    ...(emailField && { emailField }),
    ...(visible && { visible }),
    ...(toJson && { toJson }),
    ...(isActive && { isActive }),
    ...withShortcut(methods, { fixed: fixedWhile(isFixed) }),
    ...forDoctor,
  }
}
