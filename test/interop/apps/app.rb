# A web application around the stile_sp.rb of a guide. Usage: app.rb PORT
require 'securerandom'
require 'webrick'
require 'stile_sp'

LEVELS = %w[1 1.5 2 3].map { |n| "http://surfconext.nl/assurance/loa#{n}" }
ACCEPTED = { '/account/' => LEVELS, '/grades/' => LEVELS.drop(2) }

def consume(form, session)
  session[:user], session[:level] = finish_login(form['SAMLResponse'], session.fetch(:request))
  [303, '', form['RelayState']]
rescue StandardError => e
  [403, e.message]
end

def answer(request, session)
  return [200, metadata] if request.path == '/metadata'
  return consume(request.query, session) if request.path == '/acs'
  return [404, ''] unless (accepted = ACCEPTED[request.path])
  return [200, "Welcome #{session[:user]} at #{session[:level]}"] if accepted.include?(session[:level])

  session[:request], url = begin_login(accepted.first, request.path)
  [303, '', url]
end

sessions = Hash.new { |all, key| all[key] = {} }
server = WEBrick::HTTPServer.new(BindAddress: '127.0.0.1', Port: Integer(ARGV[0]), AccessLog: [])
server.mount_proc('/') do |request, response|
  key = request.cookies.first&.value || SecureRandom.hex
  response.status, response.body, location = answer(request, sessions[key])
  response['Location'] = URI.join("https://#{request.host}", location).to_s if location
  response['Content-Type'] = 'text/plain'
  response['Set-Cookie'] = "session=#{key}; Path=/; Secure; SameSite=None"
end
trap('TERM') { server.shutdown }
server.start
