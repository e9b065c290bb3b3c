// An app that forgot `Register`. It must not compile.
import express from 'express'
import 'sanctum-ts/express'

express().get('/', (req, res) => res.json(req.auth.user.name))
