// A form's _token beside the body parsers that apps use. Each app answers with the `note` field or file that it read.
import { once } from 'node:events'
import { createServer } from 'node:http'
import formbody from '@fastify/formbody'
import multipart from '@fastify/multipart'
import { bodyParser } from '@koa/bodyparser'
import express from 'express'
import Fastify from 'fastify'
import Koa from 'koa'
import multer from 'multer'
import { sanctumExpress } from 'sanctum-ts/express'
import { sanctumFastify } from 'sanctum-ts/fastify'
import { sanctumNode } from 'sanctum-ts/node'
import { expect, test } from 'vitest'
import { createApp, createBrowser } from '../support/app.ts'

const NOTE = Array.from({ length: 8000 }, (_, n) => n).join('')

const urlencoded = (_token) => new URLSearchParams({ note: NOTE, _token })
function upload(_token) {
  const form = new FormData()
  form.append('_token', _token)
  form.append('note', new Blob([NOTE]), 'note.txt')
  return form
}

const onExpress = (order) => (sanctum) => {
  const guard = sanctumExpress(sanctum)
  const steps = order(guard.auth(), multer().single('note'))
  return createServer(express().use(guard.middleware(), steps, (req, res) => res.end(req.file.buffer)))
}

const onFastify = (hook, parser, options, read) => async (sanctum) => {
  const guard = sanctumFastify(sanctum)
  const app = await Fastify().register(guard.plugin()).register(parser, options)
  await app.post('/note', { [hook]: guard.auth() }, read).ready()
  return app.server
}

function onKoa(sanctum) {
  const guard = sanctumNode(sanctum)
  const app = new Koa().use(bodyParser()).use(async (ctx) => {
    const { refusal } = await guard.check(ctx.req)
    ctx.body = refusal ?? ctx.request.body.note
  })
  return createServer(guard.middleware(app.callback()))
}

const field = ({ body }) => body.note
const attached = ({ body }) => body.note.toBuffer()
const streamed = async (request) => (await request.file()).toBuffer()

test.for([
  ['multer after the guard', upload, onExpress((guard, parser) => [guard, parser])],
  ['multer before the guard', upload, onExpress((guard, parser) => [parser, guard])],
  ['@fastify/formbody after the guard', urlencoded, onFastify('onRequest', formbody, {}, field)],
  ['@fastify/formbody before the guard', urlencoded, onFastify('preHandler', formbody, {}, field)],
  ['@fastify/multipart as a stream', upload, onFastify('preHandler', multipart, {}, streamed)],
  [
    '@fastify/multipart before the guard',
    upload,
    onFastify('preHandler', multipart, { attachFieldsToBody: true }, attached),
  ],
  ['@koa/bodyparser before the check', urlencoded, onKoa],
])('a form passes with its _token alone, and stays readable for %s', async ([, encode, build], { onTestFinished }) => {
  const server = await build(createApp().sanctum)
  onTestFinished(() => server.close().closeAllConnections())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const browser = createBrowser(fetch, { base: `http://127.0.0.1:${server.address().port}` })
  await browser.logIn()
  const submit = (token) => browser.post('/note', encode(token), { 'x-xsrf-token': undefined })
  expect((await submit('wrong')).reason).toBe('csrf_mismatch')
  expect((await submit(browser.jar.get('XSRF-TOKEN'))).text).toBe(NOTE)
})
