// Holds each export of a released build against a later one's, and lists what a released program would trip over.
//
// Assignability alone is too lenient for this: it lets an option or a parameter vanish, and a method narrow what it
// takes. So this walks both types side by side, and keeps track of which way the values flow:
//   out  the library gives it. It may gain members, and must keep all that it promised.
//   in   the program gives it. It may accept more, and may ask for nothing new.
// The flow turns round at each parameter.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { sharingHost } from '../support/compile.ts'

type Flow = 'in' | 'out'

/** An exported interface flows the way its functions use it. These are also written by programs, or also read. */
const BOTH_WAYS = /Store$|Record$|^(OwnerProvider|OwnerRef|SessionGuard|GuardSession|TokenStorage|SavedTokens|Pruned)$/
const ONLY_IN = /Options$|^(OriginRule|Duration|Database|SanctumTypes)$/
/** Programs pass it around, and only `createSanctum` makes one. */
const INSTANCE = 'Sanctum'
/** New reasons are no break. This one marks their union. */
const A_REASON = 'token_malformed'

const flowsOf = (name): Flow[] => (BOTH_WAYS.test(name) ? ['in', 'out'] : ONLY_IN.test(name) ? ['in'] : ['out'])
const turned = (flow): Flow => (flow === 'in' ? 'out' : 'in')
const membersOf = (type) => (type.isUnion() ? type.types : [type])
const isOptional = (symbol) => Boolean(symbol.flags & ts.SymbolFlags.Optional)
const isGeneric = (type) => Boolean(type.flags & ts.TypeFlags.InstantiableNonPrimitive)
const isEntryOfTable = (type) => Boolean(type.flags & ts.TypeFlags.IndexedAccess) && !isGeneric(type.objectType)
const isStructured = (type) => Boolean(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))
const isHidden = ({ name, valueDeclaration: node }) =>
  name.startsWith('#') || (node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private)

function createComparer(checker: ts.TypeChecker, isOurs) {
  const show = (type) => checker.typeToString(type)
  const results = new Map()

  /** Each break is a path below this type and a cause, such as `.cookie.name: is gone`. */
  function compare(old, now, flow: Flow): string[] {
    if (old === now) return []
    const key = `${old.id} ${now.id} ${flow}`
    if (!results.has(key)) {
      // A type that refers to itself is taken to fit while it is being compared.
      results.set(key, [])
      results.set(key, compareAnew(old, now, old.symbol?.name === INSTANCE ? 'out' : flow))
    }
    return results.get(key)
  }

  function compareAnew(old, now, flow) {
    const changed = () => [`: ${flow === 'in' ? 'took' : 'gave'} ${show(old)}, and now ${show(now)}`]
    // `any` loses what a program knew of a result. Of `void` it knew nothing.
    if (now.flags & ts.TypeFlags.Any) return flow === 'out' && !(old.flags & ts.TypeFlags.Void) ? changed() : []
    if (old.isUnion() || now.isUnion()) return compareUnions(old, now, flow, changed)
    // A listener gets the event that it names, so an entry that is new to such a table reaches no released one.
    if (isEntryOfTable(old) && isEntryOfTable(now)) return compare(old.objectType, now.objectType, flow)
    if (isGeneric(old) || isGeneric(now)) {
      // What was inferred from the program's own types must still be.
      if (flow === 'out' ? !isGeneric(now) : !isGeneric(old) && !fits(old, boundOf(now), flow)) return changed()
      return compare(boundOf(old), boundOf(now), flow)
    }
    if (!isStructured(old) || !isStructured(now)) return isAssignable(old, now, flow) ? [] : changed()
    if (checker.isArrayType(old) && checker.isArrayType(now)) {
      const [given, taken] = flow === 'in' ? [old, now] : [now, old]
      if (given.symbol.name === 'ReadonlyArray' && taken.symbol.name === 'Array') return changed()
      return compareArguments(old, now, flow)
    }
    if (isOurs(old) && isOurs(now)) return compareObjects(old, now, flow)
    if (old.target && old.target === now.target && isReference(old)) {
      return compareArguments(old, now, flow)
    }
    // Or each build's own name for one type of another package, such as Hono's middleware with our `auth` in it.
    const isRenamed = old.symbol && old.symbol === now.symbol && old.aliasSymbol?.name === now.aliasSymbol?.name
    if (old.aliasTypeArguments && (isRenamed || old.aliasSymbol === now.aliasSymbol)) {
      return old.aliasTypeArguments.flatMap((type, at) => compare(type, now.aliasTypeArguments[at], flow))
    }
    return isAssignable(old, now, flow) || compareObjects(old, now, flow).length === 0 ? [] : changed()
  }

  const fits = (old, now, flow) => compare(old, now, flow).length === 0
  const isReference = (type) => Boolean(type.objectFlags & ts.ObjectFlags.Reference)
  const boundOf = (type) =>
    isGeneric(type) ? (checker.getBaseConstraintOfType(type) ?? checker.getUnknownType()) : type
  const isAssignable = (old, now, flow) =>
    flow === 'in' ? checker.isTypeAssignableTo(old, now) : checker.isTypeAssignableTo(now, old)

  function compareArguments(old, now, flow) {
    const later = checker.getTypeArguments(now)
    return checker.getTypeArguments(old).flatMap((type, at) => compare(type, later[at], flow))
  }

  function compareUnions(old, now, flow, changed) {
    const [before, after] = [membersOf(old), membersOf(now)]
    // A program that compares with a value that is gone no longer compiles.
    if (before.some((type) => type.isStringLiteral() && !checker.isTypeAssignableTo(type, boundOf(now))))
      return changed()
    if (before.some((type) => type.value === A_REASON)) return []
    const attempts =
      flow === 'in'
        ? before.map((type) => after.map((other) => compare(type, other, flow)))
        : after.map((type) => before.map((other) => compare(other, type, flow)))
    const failed = attempts.filter((each) => each.every((breaks) => breaks.length > 0))
    // A break inside a member says more than the whole union does.
    return failed.flatMap((each) => each.find(([first]) => !first.startsWith(':')) ?? changed())
  }

  function compareObjects(old, now, flow) {
    const propertiesOf = (type) =>
      new Map(checker.getPropertiesOfType(type).flatMap((each) => (isHidden(each) ? [] : [[each.name, each]])))
    const [before, after] = [propertiesOf(old), propertiesOf(now)]
    const breaks = []
    for (const [name, was] of before) {
      const is = after.get(name)
      if (!is) breaks.push(`.${name}: is gone`)
      else if (flow === 'in' && isOptional(was) && !isOptional(is)) breaks.push(`.${name}: is now required`)
      else if (flow === 'out' && !isOptional(was) && isOptional(is)) breaks.push(`.${name}: may now be missing`)
      else breaks.push(...below(`.${name}`, compare(checker.getTypeOfSymbol(was), checker.getTypeOfSymbol(is), flow)))
    }
    for (const [name, is] of after) {
      if (flow === 'in' && !before.has(name) && !isOptional(is)) breaks.push(`.${name}: is new and required`)
    }
    const [values, laterValues] = [old.getStringIndexType(), now.getStringIndexType()]
    if (values) breaks.push(...(laterValues ? compare(values, laterValues, flow) : ['.*: is gone']))
    for (const kind of [ts.SignatureKind.Call, ts.SignatureKind.Construct]) {
      for (const signature of checker.getSignaturesOfType(old, kind)) {
        const attempts = checker.getSignaturesOfType(now, kind).map((each) => compareSignatures(signature, each, flow))
        if (attempts.every((each) => each.length > 0)) breaks.push(...(attempts[0] ?? ['(): is gone']))
      }
    }
    return breaks
  }

  function compareSignatures(old, now, flow) {
    const breaks = below('()', compareResults(old.getReturnType(), now.getReturnType(), flow))
    // A callback may be given more than before. A function may not ask for more.
    if (flow === 'out' && now.minArgumentCount > old.minArgumentCount) breaks.push('(): needs more arguments')
    if (flow === 'out' && !takesTypeArguments(old.typeParameters, now.typeParameters)) {
      breaks.push('(): takes other type arguments')
    }
    for (const [at, { name }] of old.parameters.entries()) {
      const isRest = now.declaration.parameters.at(-1)?.dotDotDotToken
      if (at >= now.parameters.length && !isRest) breaks.push(`(${name}): is gone`)
      else {
        const [was, is] = [old, now].map((each) => checker.getParameterType(each, at))
        breaks.push(...below(`(${name})`, compare(was, is, turned(flow))))
      }
    }
    return breaks
  }

  const compareResults = (old, now, flow) =>
    flow === 'out' && old.flags & ts.TypeFlags.Void ? [] : compare(old, now, flow)

  function takesTypeArguments(old = [], now = []) {
    const required = (list) => list.filter((each) => !checker.getDefaultFromTypeParameter(each)).length
    return now.length >= old.length && (old.length === 0 || required(now) <= required(old))
  }

  function compareExports(old, now) {
    const breaks = []
    for (const meaning of [ts.SymbolFlags.Value, ts.SymbolFlags.Type]) {
      if (old.flags & meaning && !(now.flags & meaning)) return [': is gone']
    }
    if (old.flags & ts.SymbolFlags.Value) {
      breaks.push(...compare(checker.getTypeOfSymbol(old), checker.getTypeOfSymbol(now), 'out'))
    }
    if (old.flags & ts.SymbolFlags.Type) {
      const [before, after] = [old, now].map(({ declarations: [node] }) => node.typeParameters ?? [])
      const required = (list) => list.filter((each) => !each.default).length
      if (after.length < before.length || required(after) > required(before))
        breaks.push(': takes other type arguments')
      const [was, is] = [old, now].map((symbol) => checker.getDeclaredTypeOfSymbol(symbol))
      breaks.push(...flowsOf(old.name).flatMap((flow) => compare(was, is, flow)))
    }
    return breaks
  }

  return compareExports
}

const below = (path, breaks) => breaks.map((each) => path + each)

/** Each entry's declaration file, by its key in `exports`. */
function entriesOf(folder) {
  const { exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
  const scripts = Object.entries<string | { default: string }>(exports)
    .map(([entry, target]) => [entry, typeof target === 'string' ? target : target.default])
    .filter(([, file]) => file.endsWith('.js'))
  return new Map(scripts.map(([entry, file]) => [entry, join(folder, file.replace(/\.js$/, '.d.ts'))]))
}

/** Takes folders of built packages, and gives a list of breaks for each later one. */
export function findBreaks(released: string, ...later: string[]) {
  const folders = [released, ...later]
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'] }
  const program = ts.createProgram(
    folders.flatMap((folder) => [...entriesOf(folder).values()]),
    options,
    sharingHost(options),
  )
  const checker = program.getTypeChecker()
  const isOurs = (type) =>
    !type.symbol?.declarations ||
    type.objectFlags & ts.ObjectFlags.Mapped ||
    type.symbol.declarations.some((node) => !node.getSourceFile().fileName.includes('/node_modules/'))
  const compareExports = createComparer(checker, (type) => isOurs(type) && !checker.isTupleType(type))

  function exportsOf(file) {
    const source = file && program.getSourceFile(file)
    const symbols = source ? checker.getExportsOfModule(checker.getSymbolAtLocation(source)) : []
    const target = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
    return new Map(symbols.map((symbol) => [symbol.name, target(symbol)]))
  }

  return later.map((folder) => {
    const breaks = [...entriesOf(released)].flatMap(([entry, file]) => {
      const after = exportsOf(entriesOf(folder).get(entry))
      return [...exportsOf(file)].flatMap(([name, old]) =>
        below(name, after.has(name) ? compareExports(old, after.get(name)) : [`: is gone from "${entry}"`]),
      )
    })
    return [...new Set(breaks)]
  })
}
